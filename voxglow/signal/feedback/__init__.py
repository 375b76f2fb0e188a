"""From a region's signal to the value that the subject is shown, and on to other programs."""

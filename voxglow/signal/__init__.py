"""Scanner volumes in, activity maps out."""

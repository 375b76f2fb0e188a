"""What the person in the scanner sees: cues, the glowing brain and a thermometer."""

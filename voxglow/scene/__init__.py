"""What is shown, as plain data that changes only by edits."""

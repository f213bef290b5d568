"""What is open, selection, undo and background jobs; knows no Qt."""

"""One module per transcriber."""

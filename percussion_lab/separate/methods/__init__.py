"""One module per separator."""

"""The decomposition, and one module per separator."""

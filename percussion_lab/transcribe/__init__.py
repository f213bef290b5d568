"""Hits, and one module per transcriber."""

"""Metrics, song folders and comparisons."""

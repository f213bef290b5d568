"""Rebuilds every file in resources/ from data."""

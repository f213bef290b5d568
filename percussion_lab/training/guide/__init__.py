"""Trains the guide."""

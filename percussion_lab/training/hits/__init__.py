"""Trains the transcribers."""

"""Benetos's instrument classifier."""

"""Descriptors of components, of strokes and of instrument recordings."""

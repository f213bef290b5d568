"""Folders of songs, annotations and recordings, for measuring and for training."""

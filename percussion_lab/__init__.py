"""Takes the drums out of a song and shows how it did it."""

__version__ = "0.1.0"

"""The lanes on the song's time axis."""

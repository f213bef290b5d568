"""The block mixer, and the only user of sounddevice."""

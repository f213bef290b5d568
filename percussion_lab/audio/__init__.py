"""Decoding, encoding and resampling; the only user of soundfile, PyAV and soxr."""

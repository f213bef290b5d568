"""Synthesises songs and loops whose stems and hits are known."""

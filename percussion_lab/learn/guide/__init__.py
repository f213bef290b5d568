"""The network that gives a first estimate of the drums."""

"""The transcribers' networks and detectors."""

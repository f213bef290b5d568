"""One stroke on one drum."""

from dataclasses import dataclass

DRUMS = ("kick", "snare", "hihat")


@dataclass(frozen=True, order=True)
class Hit:
    """A stroke of `drum`, one of `DRUMS`."""

    time_s: float
    drum: str
    velocity: float = 0.8
    """How hard it was played, 0 to 1."""
    confidence: float = 1.0
    """0 to 1. Transcribers also return doubtful candidates; those from 0.5 up count, unless a sensitivity is set."""

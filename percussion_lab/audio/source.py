"""What a decoder hands to `decode.read_audio`."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

BLOCK_SAMPLES = 1 << 17

NOT_SOUND = "this is not a sound file that Percussion Lab can read"
CUT_SHORT = "the file is cut short; copy or download it again"
DAMAGED = "the file is damaged or cut short"
NO_SAMPLES = "there is no sound in this file"


class Unreadable(Exception):
    """Carries the cause alone; `read_audio` adds the file's name."""


class Incomplete(Unreadable):
    """libsndfile cannot read the file to its end. FFmpeg, which reads past damage, may."""


@dataclass(frozen=True)
class Source:
    """An open file. `blocks` yields float32 (samples, channels); `expected_length` is an estimate, 0 if unknown."""

    rate: int
    channels: int
    expected_length: int
    blocks: Iterator[np.ndarray]
    notices: list[str] = field(default_factory=list)
    """What is irregular; complete once `blocks` has ended."""
    after_picture_s: float = 0.0
    """In a video, by how much the sound starts later than the picture."""
    states_length: bool = False
    """Whether decoding to much less than `expected_length` means that sound is missing."""

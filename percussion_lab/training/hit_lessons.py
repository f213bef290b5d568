"""Takes as the hit network learns from them: heard once by the guide, then varied anew for every batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.guide import Guide
from percussion_lab.learn.hit_network import BANDS, CORNERS_HZ, cues, pooling
from percussion_lab.training.rendered_effects import Rng
from percussion_lab.training.takes import Take
from percussion_lab.transcribe.hit import DRUMS

CROP_FRAMES = 224
_CONTEXT_FRAMES = 48
_TARGET_WIDTH = 0.9  # frames
_POOLINGS = [pooling(shift) for shift in np.geomspace(0.88, 1 / 0.88, 15)]
_PLACES = np.linspace(0, 1, BANDS)


@dataclass(frozen=True, eq=False)
class Lesson:
    """On the guide's frames and bands, in few bytes: the roots of the magnitudes, and of the mask with 255 for one."""

    roots: np.ndarray
    mask: np.ndarray
    targets: np.ndarray
    """(frames, drums): a bell around each hit, as high as its confidence."""

    @classmethod
    def of(cls, take: Take, guide: Guide) -> "Lesson":
        """Let `guide` hear a take."""
        guidance = guide.listen(take.mix)
        frames, frame_rate = np.arange(len(guidance.mask)), guide.stft(take.mix.rate).frame_rate
        targets = np.zeros((len(frames), len(DRUMS)), np.float32)
        for hit in take.hits:
            column = targets[:, DRUMS.index(hit.drum)]
            bell = hit.confidence * np.exp(-0.5 * ((frames - hit.time_s * frame_rate) / _TARGET_WIDTH) ** 2)
            np.maximum(column, bell, out=column)
        mask = np.rint(255 * np.sqrt(guidance.mask)).astype(np.uint8)
        return cls(np.sqrt(guidance.magnitudes).astype(np.float16), mask, targets)


def batch(rng: Rng, lessons: Sequence[Lesson]) -> tuple[np.ndarray, np.ndarray]:
    """The cues and the targets of a varied crop of each lesson."""
    crops = [_crop(rng, lesson) for lesson in lessons]
    return np.stack([crop[0] for crop in crops]), np.stack([crop[1] for crop in crops])


def _crop(rng: Rng, lesson: Lesson) -> tuple[np.ndarray, np.ndarray]:
    start = int(rng.integers(len(lesson.targets) - CROP_FRAMES + 1))
    seen = slice(max(0, start - _CONTEXT_FRAMES), start + CROP_FRAMES + _CONTEXT_FRAMES)
    magnitudes = np.square(lesson.roots[seen].astype(np.float32))
    # Bolder, shyer and absent masks keep the network from leaning on the habits of one set of the guide's weights.
    curve = np.linspace(0, 1, 256, dtype=np.float32) ** np.float32(2 * np.exp(rng.normal(0, 0.3)))
    mask = np.float32(0.3) if rng.random() < 0.1 else curve.take(lesson.mask[seen])
    gains_db = np.interp(_PLACES, np.linspace(0, 1, 9), rng.normal(0, 3, 9)) + rng.normal(0, 5) * _PLACES
    gains = 10 ** (gains_db / 20)
    if rng.random() < 0.1:  # a low sample rate, or a codec's low-pass
        gains *= CORNERS_HZ[1:-1] < rng.choice([4000, 5500, 8000, 11000, 11000, 15000, 16000])
    matrix = _POOLINGS[rng.integers(len(_POOLINGS))] * gains.astype(np.float32)
    varied = cues(magnitudes @ matrix, (magnitudes * mask) @ matrix, 1e-6)
    return varied[start - seen.start :][:CROP_FRAMES], lesson.targets[start : start + CROP_FRAMES]

"""Takes as the hit network learns from them: heard once by the guide, then varied anew for every batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.hits.network import BANDS, CORNERS_HZ, input_features, pooling
from percussion_lab.training.hits.takes import Take
from percussion_lab.training.synth.effects import Rng
from percussion_lab.transcribe.hit import DRUMS

CROP_FRAMES = 224
_CONTEXT_FRAMES = 48
_TARGET_WIDTH = 0.9  # frames
_POOLINGS = [pooling(shift) for shift in np.geomspace(0.88, 1 / 0.88, 15)]
_PLACES = np.linspace(0, 1, BANDS)


@dataclass(frozen=True, eq=False)
class HitExample:
    """On the guide's frames and bands, in few bytes: the roots of the magnitudes, and of the mask with 255 for one."""

    roots: np.ndarray
    mask: np.ndarray
    targets: np.ndarray
    """(frames, drums): a bell around each hit, as high as its confidence."""

    @classmethod
    def of(cls, take: Take, guide: Guide) -> "HitExample":
        """Let `guide` hear a take."""
        guidance = guide.listen(take.mix)
        frames = np.arange(len(guidance.mask))
        frame_rate = guide.stft(take.mix.rate).frame_rate
        targets = np.zeros((len(frames), len(DRUMS)), np.float32)
        for hit in take.hits:
            column = targets[:, DRUMS.index(hit.drum)]
            bell = hit.confidence * np.exp(-0.5 * ((frames - hit.time_s * frame_rate) / _TARGET_WIDTH) ** 2)
            np.maximum(column, bell, out=column)
        mask = np.rint(255 * np.sqrt(guidance.mask)).astype(np.uint8)
        return cls(np.sqrt(guidance.magnitudes).astype(np.float16), mask, targets)


def batch(rng: Rng, examples: Sequence[HitExample]) -> tuple[np.ndarray, np.ndarray]:
    """The features and the targets of a varied crop of each example."""
    crops = [_crop(rng, example) for example in examples]
    return np.stack([crop[0] for crop in crops]), np.stack([crop[1] for crop in crops])


def _crop(rng: Rng, example: HitExample) -> tuple[np.ndarray, np.ndarray]:
    start = int(rng.integers(len(example.targets) - CROP_FRAMES + 1))
    seen = slice(max(0, start - _CONTEXT_FRAMES), start + CROP_FRAMES + _CONTEXT_FRAMES)
    magnitudes = np.square(example.roots[seen].astype(np.float32))
    # Bolder, shyer and absent masks keep the network from leaning on the habits of one set of the guide's weights.
    curve = np.linspace(0, 1, 256, dtype=np.float32) ** np.float32(2 * np.exp(rng.normal(0, 0.3)))
    mask = np.float32(0.3) if rng.random() < 0.1 else curve.take(example.mask[seen])
    gains_db = np.interp(_PLACES, np.linspace(0, 1, 9), rng.normal(0, 3, 9)) + rng.normal(0, 5) * _PLACES
    gains = 10 ** (gains_db / 20)
    if rng.random() < 0.1:  # a low sample rate, or a codec's low-pass
        gains *= CORNERS_HZ[1:-1] < rng.choice([4000, 5500, 8000, 11000, 11000, 15000, 16000])
    matrix = _POOLINGS[rng.integers(len(_POOLINGS))] * gains.astype(np.float32)
    varied = input_features(magnitudes @ matrix, (magnitudes * mask) @ matrix, 1e-6)
    return varied[start - seen.start :][:CROP_FRAMES], example.targets[start : start + CROP_FRAMES]

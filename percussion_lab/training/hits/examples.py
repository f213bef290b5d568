"""Takes as the hit network learns from them: run once through the guide, then varied anew for every batch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.hits.network import (
    BANDS,
    CORNERS_HZ,
    CURVES,
    LEAD_FRAMES,
    LEAST_FRAMES,
    LEAST_LEVEL,
    HitNetwork,
    input_features,
    pooling,
)
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.hits.takes import Take
from percussion_lab.training.synth.effects import Rng
from percussion_lab.transcribe.hit import FAMILY_OF
from percussion_lab.transcribe.methods.network import ARTICULATIONS

CROP_FRAMES = LEAST_FRAMES
_CONTEXT_FRAMES = 48
_TARGET_WIDTH = 0.9  # frames
_ARTICULATION_WEIGHT = 0.3
_POOLINGS = [pooling(shift) for shift in np.geomspace(0.88, 1 / 0.88, 15)]
_PLACES = np.linspace(0, 1, BANDS)
_IN_BASS = np.interp(CORNERS_HZ[1:-1], [350, 550], [1, 0]).astype(np.float32)
_KIND, _VERSION = "hit examples", 1


@dataclass(frozen=True, eq=False)
class HitExample:
    """On the guide's frames and bands, in few bytes: the roots of the magnitudes, and of the mask with 255 for one.

    Silence surrounds the take as it does a song in `HitNetwork.activations`.
    """

    roots: np.ndarray
    mask: np.ndarray
    targets: np.ndarray
    """(frames, CURVES): a bell around each hit, as high as its confidence; for an articulation, one where used."""
    weights: np.ndarray
    """(frames, CURVES): how much each target counts. An articulation counts only at its drum's hits."""

    @classmethod
    def of(cls, take: Take, guide: Guide, teacher: HitNetwork | None = None) -> "HitExample":
        """Curves that the take leaves unknown count for nothing or, given a `teacher`, follow that network's."""
        guidance = guide.listen(take.mix)
        frames = len(guidance.mask)
        targets, weights = _targets(take, frames, guide.stft(take.mix.rate).frame_rate)
        unknown = [CURVES.index(curve) for curve in take.unknown]
        if teacher is None:
            weights[:, unknown] = 0
        elif unknown:
            targets[:, unknown] = teacher.widened().activations(guidance, shifts=[1.0])[:, unknown]
        edges = ((LEAD_FRAMES, max(0, CROP_FRAMES - LEAD_FRAMES - frames)), (0, 0))
        return cls(
            np.pad(np.sqrt(guidance.magnitudes).astype(np.float16), edges),
            np.pad(np.rint(255 * np.sqrt(guidance.mask)).astype(np.uint8), edges),
            np.pad(targets, edges),
            np.pad(weights, edges),
        )


def make_examples(
    draw: Callable[[], Take],
    count: int,
    guide: Guide,
    progress: Progress = no_progress,
    *,
    teacher: HitNetwork | None = None,
) -> list[HitExample]:
    """The examples of `count` takes from `draw`."""
    examples = []
    for index in range(count):
        progress(index / count, "Mixing examples")
        examples.append(HitExample.of(draw(), guide, teacher))
    return examples


def save_examples(path: Path, examples: Sequence[HitExample]) -> None:
    """Write examples to a cache."""
    arrays = {part.name: np.vstack([getattr(each, part.name) for each in examples]) for part in fields(HitExample)}
    write_archive(path, _KIND, _VERSION, {"frames": [len(each.mask) for each in examples]}, arrays, compress=False)


def load_examples(path: Path) -> list[HitExample]:
    """Read what `save_examples` wrote."""
    with read_archive(path, _KIND, _VERSION) as (header, arrays):
        ends = np.cumsum(header["frames"])[:-1]
        parts = [np.split(arrays[part.name], ends) for part in fields(HitExample)]
        return [HitExample(*each) for each in zip(*parts, strict=True)]


def batch(rng: Rng, examples: Sequence[HitExample]) -> list[np.ndarray]:
    """The features, the targets and the weights of a varied crop of each example."""
    return [np.stack(part) for part in zip(*(_crop(rng, example) for example in examples), strict=True)]


def _targets(take: Take, frames: int, frame_rate: float) -> tuple[np.ndarray, np.ndarray]:
    targets = np.zeros((len(CURVES), frames), np.float32)
    weights = np.ones_like(targets)
    weights[[CURVES.index(each.curve) for each in ARTICULATIONS.values()]] = 0
    for hit in take.hits:
        distances = (np.arange(frames) - hit.time_s * frame_rate) / _TARGET_WIDTH
        bell = hit.confidence * np.exp(-0.5 * np.minimum(distances**2, 100))
        family = FAMILY_OF[hit.drum]
        row = CURVES.index(family)
        targets[row] = np.maximum(targets[row], bell)
        if articulation := ARTICULATIONS.get(family):
            row = CURVES.index(articulation.curve)
            weights[row] = np.maximum(weights[row], _ARTICULATION_WEIGHT * bell)
            if hit.drum == articulation.drum:
                targets[row, np.abs(distances) < 4] = 1
    return targets.T.astype(np.float16), weights.T.astype(np.float16)


def _crop(rng: Rng, example: HitExample) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Crops may overhang and are then moved back in, or the first frames of a take would hardly ever be seen.
    latest = len(example.targets) - CROP_FRAMES
    start = int(np.clip(rng.integers(-CROP_FRAMES // 4, latest + CROP_FRAMES // 4), 0, latest))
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
    mix = magnitudes @ matrix
    # In the bass a guide's low filter does part of the mask's work, and how much differs from one guide to the next.
    bass_gains = np.exp(np.float32(rng.normal(0, 0.25)) * _IN_BASS)
    drums = np.minimum((magnitudes * mask) @ matrix * bass_gains, mix)
    varied = input_features(mix, drums, LEAST_LEVEL * float(mix.mean()))
    kept = slice(start, start + CROP_FRAMES)
    return varied[start - seen.start :][:CROP_FRAMES], example.targets[kept], example.weights[kept]

"""Examples that the guide goes through again while it is tuned, so that it does not forget them.

They are stored as coarse input features and band levels, ten bytes for each frame and band: no audio.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.bundled import resource_path
from percussion_lab.learn.guide.examples import MaskBatch
from percussion_lab.learn.guide.input_features import BANDS, INPUT_FEATURES

REHEARSAL_FILE = "guide-rehearsal.npz"
FRAMES = 128
"""The length of every example in tuning: 1.5 s."""
_KIND, _VERSION = "guide rehearsal", 1
_FEATURE_STEPS = np.array([1 / 12, 1 / 8, *[1 / 4] * 6], np.float32)
_LEVEL_STEP_DB, _LOWEST_DB = 2.0, -90.0
_RATIO_STEP = 1 / 16


def pack(examples: MaskBatch) -> dict[str, np.ndarray]:
    """As small integers, for an archive."""
    peaks = examples.mix.max(axis=(1, 2), keepdims=True, initial=1e-30)
    levels_db = np.maximum(10 * np.log10(examples.mix / peaks + 1e-30), _LOWEST_DB)
    ratios = np.clip(examples.shared / (examples.mix + 1e-30), -1, 2)
    # What no mask can get right is kept apart, as the rounding would swamp it.
    least_error = examples.drums - (ratios * (2 * examples.shared - ratios * examples.mix)).sum(axis=(1, 2))
    return {
        "rehearsal_features": np.moveaxis(_bytes(examples.features / _FEATURE_STEPS), 3, 0).copy(),
        "rehearsal_levels": _bytes(levels_db / _LEVEL_STEP_DB),
        "rehearsal_ratios": _bytes(ratios / _RATIO_STEP),
        "rehearsal_errors": (np.maximum(least_error, 0) / peaks[:, 0, 0]).astype(np.float32),
    }


def unpack(arrays: Mapping[str, np.ndarray]) -> MaskBatch:
    """The inverse of `pack`, with each example's loudest band at one. Ill-shaped arrays raise ValueError."""
    errors = arrays["rehearsal_errors"].astype(np.float32)
    shape = (len(errors), FRAMES, BANDS)
    features, levels, ratios = (arrays[f"rehearsal_{name}"] for name in ("features", "levels", "ratios"))
    right_shapes = features.shape == (INPUT_FEATURES, *shape) and levels.shape == ratios.shape == shape
    if not (right_shapes and features.dtype == levels.dtype == ratios.dtype == np.int8 and errors.ndim == 1):
        raise ValueError("these are not examples for the guide")
    if (levels > 0).any() or not (np.isfinite(errors) & (errors >= 0)).all():
        raise ValueError("these are not examples for the guide")
    mix = np.float32(10) ** (levels * np.float32(_LEVEL_STEP_DB / 10))
    ratios = ratios * np.float32(_RATIO_STEP)
    drums = errors + (np.square(ratios) * mix).sum(axis=(1, 2))
    return MaskBatch(np.ascontiguousarray(np.moveaxis(features, 0, 3)) * _FEATURE_STEPS, mix, ratios * mix, drums)


def bundled_rehearsal() -> MaskBatch:
    """Ordinary remixes, like those that the bundled guide was trained on."""
    return read_rehearsal(resource_path(REHEARSAL_FILE))


def read_rehearsal(path: Path) -> MaskBatch:
    """The examples of a file."""
    with read_archive(path, _KIND, _VERSION) as (_, arrays):
        return unpack(arrays)


def write_rehearsal(path: Path, examples: MaskBatch) -> None:
    """Write what `read_rehearsal` reads."""
    write_archive(path, _KIND, _VERSION, {}, pack(examples))


def _bytes(values: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(values), -127, 127).astype(np.int8)

"""The detectors of `svm-fusion`, the ways to fuse them (Gillet and Richard, section III-F), and their file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.features.strokes import NAMES
from percussion_lab.learn.hits.stroke_detector import Detector
from percussion_lab.learn.platt import Platt
from percussion_lab.transcribe.hit import DRUMS
from percussion_lab.transcribe.picking import calibrated

ENHANCEMENTS = ("subspace", "guide")
COLUMNS = {"original": slice(0, len(NAMES)), "enhanced": slice(len(NAMES), None), "early": slice(None)}
"""What each kind of detector sees of a row, which holds the original signal's features and then the enhanced one's."""
VARIANTS = (*COLUMNS, "late")

OPERATORS: dict[str, Callable[[np.ndarray, np.ndarray, float], np.ndarray]] = {
    # Each is scaled so that two equal probabilities give the same again. The weight is the enhanced signal's.
    "sum": lambda first, second, _: (first + second) / 2,
    "product": lambda first, second, _: np.sqrt(first * second),
    "maximum": lambda first, second, _: np.maximum(first, second),
    "minimum": lambda first, second, _: np.minimum(first, second),
    "weighted-norm": lambda first, second, weight: np.sqrt((1 - weight) * first**2 + weight * second**2),
    "most-confident": lambda first, second, _: np.where(np.abs(first - 0.5) > np.abs(second - 0.5), first, second),
}

_KIND, _VERSION = "fusion model", 1
# Standardised features are held to steps of an eighth of a deviation, far finer than any kernel, to keep files small.
_STEPS, _MOST_STEPS = 8, 48


@dataclass(frozen=True, eq=False)
class Scaling:
    """Centres features and gives them unit variance."""

    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Scaling":
        """From the training rows."""
        return cls(rows.mean(axis=0, dtype=float), rows.std(axis=0, dtype=float) + 1e-9)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        steps = np.clip(np.rint((rows - self.mean) / self.deviation * _STEPS), -_MOST_STEPS, _MOST_STEPS)
        return (steps / _STEPS).astype(np.float32)


@dataclass(frozen=True, eq=False)
class FusionModel:
    """A detector for each key of `COLUMNS` and each drum."""

    enhancement: str
    """Which of `ENHANCEMENTS` it was trained on."""
    scaling: Scaling
    rows: np.ndarray
    """The scaled training rows, among which the detectors have their support vectors."""
    detectors: Mapping[tuple[str, str], Detector]

    def confidences(self, rows: np.ndarray, variant: str, operator: str = "sum", weight: float = 0.5) -> np.ndarray:
        """(onsets, drums) from (onsets, 294) features; 0.5 is each detector's threshold."""
        if variant == "late":
            return OPERATORS[operator](self.confidences(rows, "original"), self.confidences(rows, "enhanced"), weight)
        seen = self.scaling(rows)[:, COLUMNS[variant]]
        known = self.rows[:, COLUMNS[variant]]
        detectors = [self.detectors[variant, drum] for drum in DRUMS]
        return np.column_stack([calibrated(each.probabilities(seen, known), each.threshold) for each in detectors])

    def save(self, path: Path) -> None:
        """Write it. Values of the training rows that no detector uses are stored as zeros."""
        arrays = {"mean": self.scaling.mean, "deviation": self.scaling.deviation}
        used = np.zeros(self.rows.shape, bool)
        numbers = {}
        for (variant, drum), each in self.detectors.items():
            name = f"{variant}.{drum}"
            used[:, COLUMNS[variant]][np.ix_(each.support, each.features)] = True
            arrays[f"{name}.features"], arrays[f"{name}.support"] = each.features, each.support.astype(np.int32)
            arrays[f"{name}.coefficients"] = each.coefficients.astype(np.float32)
            numbers[name] = [each.bias, each.sigma, each.cost, each.platt.slope, each.platt.offset, each.threshold]
        arrays["columns"] = np.ascontiguousarray((self.rows * _STEPS * used).astype(np.int8).T)
        write_archive(path, _KIND, _VERSION, {"enhancement": self.enhancement, "detectors": numbers}, arrays)

    @classmethod
    def load(cls, path: Path) -> "FusionModel":
        """Read what `save` wrote."""
        with read_archive(path, _KIND, _VERSION) as (header, arrays):
            detectors = {}
            for variant in COLUMNS:
                for drum in DRUMS:
                    bias, sigma, cost, slope, offset, threshold = header["detectors"][f"{variant}.{drum}"]
                    parts = [arrays[f"{variant}.{drum}.{part}"] for part in ("features", "support", "coefficients")]
                    detectors[variant, drum] = Detector(
                        parts[0], parts[1], parts[2], bias, sigma, cost, Platt(slope, offset), threshold
                    )
            scaling = Scaling(arrays["mean"], arrays["deviation"])
            rows = arrays["columns"].T / np.float32(_STEPS)
            model = cls(header["enhancement"], scaling, rows, detectors)
            # Trying it once turns any mismatch of shapes into a message now, not a crash after the analysis.
            tried = [model.confidences(np.zeros((1, 2 * len(NAMES))), variant) for variant in COLUMNS]
            if model.enhancement not in ENHANCEMENTS or not np.isfinite(tried).all():
                raise ValueError("the model is unusable")
            return model

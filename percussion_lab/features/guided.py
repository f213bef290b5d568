"""What the guide says of a component, for the classifier to weigh beside the paper's features."""

import numpy as np

_TINY = 1e-30


def guide_features(
    spectra: np.ndarray, gains: np.ndarray, sides: np.ndarray, mask: np.ndarray, magnitudes: np.ndarray
) -> list[dict[str, float]]:
    """The features of a song's components, by name, from a sample of its frames.

    `sides` is 1 where the guide is sure of drums, 0 where it is sure of none, and 0.5 in between. `mask` and
    `magnitudes` are (frames, bands); `spectra` and `magnitudes` are scaled so that their squares are a band's power.
    """
    spectra = _unit(spectra)
    gains = _unit(gains)
    power = np.square(magnitudes / (magnitudes.max() or 1))
    drums, rest = sides == 1, sides == 0
    alike = (spectra @ spectra.T) * (gains @ gains.T) * ~np.eye(len(sides), dtype=bool)
    columns = {
        "guide_side": sides,
        "guide_mask": (np.square(gains) @ mask * np.square(spectra)).sum(axis=1),
        "guide_mask_in_its_bands": np.square(spectra) @ (_total(mask * power) / (_total(power) + _TINY)),
        "guide_mask_in_the_song": np.full(len(sides), (mask * power).sum() / (power.sum() + _TINY)),
        "likeness_to_drums": alike[:, drums].max(axis=1),
        "likeness_to_rest": alike[:, rest].max(axis=1),
    }
    return [dict(zip(columns, row, strict=True)) for row in np.array(list(columns.values()), float).T.tolist()]


def _total(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=0, dtype=float)


def _unit(rows: np.ndarray) -> np.ndarray:
    rows = rows.astype(float)
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + _TINY)

"""The network that finds the hits in the mix and the guided drum stem: its features, layers and file."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.dsp.bands import Bands
from percussion_lab.learn.convnet import Apply, Layer, Network, Values, fold, sigmoid, unfold
from percussion_lab.learn.guide.input_features import CENTRES_HZ
from percussion_lab.learn.guide.model import Guidance
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress

BANDS, INPUT_FEATURES = 80, 6
CURVES = ("kick", "snare", "hihat", "tom", "cymbal", "open", "crash")
"""The outputs. Five say that a drum is struck; the others, that a hi-hat struck then is open, and a cymbal a crash."""
LEAD_FRAMES = 8
"""This much silence before a song lets a stroke on its first sample rise from something."""
LEAST_FRAMES = 224
"""Silence after a shorter sound makes it this long, the length that the network trains on."""
LEAST_LEVEL = 0.03
"""Of a song's mean magnitude: quieter passages are not turned up further."""
STRIDE = 2
"""Inputs must be a multiple of this many frames long."""
CORNERS_HZ = 180 * np.expm1(np.linspace(0, np.log1p(17000 / 180), BANDS + 2)) + 15
"""Bands about 11 Hz apart in the bass and 6 % apart in the treble."""

_KIND, _VERSION = "hit network", 2
_VERSION_1_CURVES = 3
_NEW_CURVE_BIAS = -5.0
_LEVEL_REACH = 130
_DILATIONS = (1, 2, 4, 8, 16, 1)
_MARGIN = _LEVEL_REACH + 80  # more frames than the features and the layers together look to either side
_BLOCK_FRAMES = 4096
_FLOOR = 3e-4  # of the mean magnitude
_FINE, _MIDDLE, _COARSE, _CORE, _HEAD = 32, 48, 64, 128, 64

LAYERS = {
    "fine": Layer(4 * INPUT_FEATURES, _FINE, 3, 3, places=BANDS // 4),
    "middle_in": Layer(4 * _FINE, _MIDDLE, places=BANDS // 8),
    "middle_1": Layer(_MIDDLE, _MIDDLE, 3, 3),
    "middle_2": Layer(_MIDDLE, _MIDDLE, 3, 1, dilation=2),
    "coarse_in": Layer(2 * _MIDDLE, _COARSE, places=BANDS // 16),
    "coarse_1": Layer(_COARSE, _COARSE, 3, 3, dilation=3),
    "core_in": Layer(BANDS // 16 * _COARSE, _CORE),
    **{f"core_{index}": Layer(_CORE, _CORE, 3, dilation=dilation) for index, dilation in enumerate(_DILATIONS)},
    "head_from_core": Layer(_CORE, STRIDE * _HEAD),
    "head_from_fine": Layer(BANDS // 4 * _FINE, _HEAD),
    "head": Layer(_HEAD, _HEAD, 3),
    "out": Layer(_HEAD, len(CURVES), 3, linear=True),
}


def wiring(apply: Apply, features: Values) -> Values:
    """(batch, frames, BANDS, INPUT_FEATURES) to each curve's logit, (batch, frames, curves)."""

    def refine(values: Values, *names: str) -> Values:
        for name in names:
            values = values + apply(name, values)
        return values

    fine = apply("fine", fold(features, 1, 4))
    middle = refine(apply("middle_in", fold(fine, STRIDE, 2)), "middle_1", "middle_2")
    coarse = refine(apply("coarse_in", fold(middle, 1, 2)), "coarse_1")
    core = apply("core_in", fold(coarse, 1, BANDS // 16))
    core = refine(core, *(f"core_{index}" for index in range(len(_DILATIONS))))
    head = unfold(apply("head_from_core", core), STRIDE, 1) + apply("head_from_fine", fold(fine, 1, BANDS // 4))
    return apply("out", apply("head", head))[:, :, 0]


def pooling(shift: float = 1.0) -> np.ndarray:
    """The matrix that averages the guide's bands into ours. It moves the spectrum up by the factor `shift`."""
    below = np.interp(CORNERS_HZ[1:-1] / shift, CENTRES_HZ, np.arange(len(CENTRES_HZ)))
    # Where our bands are narrower than the guide's, interpolation takes the place of the triangles.
    weights = Bands(CENTRES_HZ, CORNERS_HZ / shift).matrix * (CORNERS_HZ[1:-1, None] / shift > 400)
    weights = weights + np.maximum(1 - np.abs(below[:, None] - np.arange(len(CENTRES_HZ))), 0)
    return (weights / weights.sum(axis=1, keepdims=True)).T.astype(np.float32)


def input_features(mix: np.ndarray, drums: np.ndarray, least_level: float) -> np.ndarray:
    """(frames, BANDS, features), each of about unit size, from magnitudes (frames, BANDS). Their level does not matter.

    For the mix and for the drums: the level against the whole spectrum's and against the band's own over three seconds.
    Then the mask, and the mix's rise. Nothing below `least_level` is turned up, or a pause's noise would be heard.
    """

    def usual(values: np.ndarray) -> np.ndarray:
        return np.maximum(uniform_filter1d(values, 2 * _LEVEL_REACH + 1, axis=0), 0)

    usual_mix = usual(mix)
    reference = np.maximum(usual_mix.mean(axis=1, keepdims=True), np.float32(max(least_level, 1e-20)))
    floor = np.float32(_FLOOR) * reference
    result = np.empty((INPUT_FEATURES, *mix.shape), np.float32)
    result[0] = np.log((mix + floor) / reference) / 2 + 0.8
    result[1] = np.log((drums + floor) / reference) / 2 + 1.6
    result[2] = 3 * np.log(1 + mix / (usual_mix + floor)) - 2
    result[3] = 2 * np.log(1 + drums / (usual(drums) + 0.02 * usual_mix + floor)) - 1
    result[4] = 3 * drums / (mix + floor) - 1
    result[5, 0], result[5, 1:] = 0, 4 * np.diff(result[0], axis=0)
    return np.ascontiguousarray(result.transpose(1, 2, 0))


class HitNetwork:
    """Trained weights. Those of a version 1 file give only the first three of `CURVES`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        whole_kit = weights["out.bias"].shape[-1] != _VERSION_1_CURVES
        self.curves = CURVES if whole_kit else CURVES[:_VERSION_1_CURVES]
        layers = {**LAYERS, "out": dataclasses.replace(LAYERS["out"], outputs=len(self.curves))}
        self.network = Network(layers, wiring, weights)

    def widened(self) -> "HitNetwork":
        """With all of `CURVES`, as a start for training. Those that it lacks stay near zero."""
        weights = dict(self.network.weights)
        new = (0, len(CURVES) - len(self.curves))
        weights["out.kernel"] = np.pad(weights["out.kernel"], ((0, 0), (0, 0), new))
        weights["out.bias"] = np.pad(weights["out.bias"], ((0, 0), new), constant_values=_NEW_CURVE_BIAS)
        return HitNetwork(weights)

    def activations(
        self,
        guidance: Guidance,
        progress: Progress = no_progress,
        *,
        shifts: Sequence[float] = (0.92, 1.0, 1.08),
        block_frames: int = _BLOCK_FRAMES,
    ) -> np.ndarray:
        """Each of `curves`, as a chance in each of the guide's frames: (frames, curves).

        It is the mean of several hearings, with the spectrum moved by each of `shifts`, whose errors partly cancel.
        """
        frames = len(guidance.mask)
        matrices = np.stack([pooling(shift) for shift in shifts])
        least_level = LEAST_LEVEL * float((guidance.magnitudes.mean(axis=0) @ matrices).mean())

        def hear(block: tuple[int, int]) -> np.ndarray:
            start, stop = block
            first, last = max(start - _MARGIN, 0), min(stop + _MARGIN, frames)
            before = LEAD_FRAMES if first == 0 else 0
            after = max(LEAST_FRAMES - LEAD_FRAMES - frames, (last - first) % STRIDE)
            edges = ((before, after), (0, 0))
            mix = np.pad(guidance.magnitudes[first:last], edges)
            drums = mix * np.pad(guidance.mask[first:last], edges)
            logits = [
                self.network(input_features(mix @ matrix, drums @ matrix, least_level)[None])[0] for matrix in matrices
            ]
            # The rhythm alone can make the network half expect a stroke where there is no sound at all.
            chances = sigmoid(np.array(logits)).mean(axis=0) * mix.any(axis=1, keepdims=True)
            return chances[before + start - first : before + stop - first]

        result = np.empty((frames, len(self.curves)), np.float32)
        blocks = spans(frames, block_frames)
        for (start, stop), heard in zip(blocks, thread_map(hear, blocks), strict=True):
            result[start:stop] = heard
            progress(stop / frames, "Finding hits")
        return result

    def save(self, path: Path) -> None:
        """Write the weights, at half precision."""
        weights = {name: values.astype(np.float16) for name, values in self.network.weights.items()}
        write_archive(path, _KIND, _VERSION, {}, weights)

    @classmethod
    def load(cls, path: Path) -> "HitNetwork":
        """Read what `save` wrote."""
        with read_archive(path, _KIND, _VERSION) as (_, weights):
            return cls(weights)

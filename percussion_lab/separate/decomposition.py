"""A decomposition: components whose soft masks on the song's STFT sum to one.

A separator finds *factorisations*. In each, a component's mask is its share of the model ``gains.T @ spectra``, times
the factorisation's own weight: its fade, where sections of a long song overlap, and its gate, where a guide divides the
spectrogram among several. A person's *edits*, such as splits and merges, come on top and leave the factorisations
as they are. Masks are computed for a block of frames on demand.
"""

import dataclasses
import functools
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.stft import Stft
from percussion_lab.separate.gates import GATES, REMAINDER_SIGNS
from percussion_lab.separate.remainder import Remainder

_FLOOR = np.float32(1e-12)  # of a factor's largest value; keeps shares defined in digital silence
MOST_MASK_BYTES = 1 << 29

Weight = float | np.ndarray


@dataclass(frozen=True, eq=False)
class Component:
    """One sound: a spectrum and its gain over time."""

    key: str
    """Unique in its decomposition and shown to people: ``7``, ``2.14`` in section 2, ``7a`` after a split."""
    spectrum: np.ndarray
    """Magnitudes at the decomposition's `frequencies_hz`."""
    gain: np.ndarray
    """One value per frame from `first_frame` on, at most 1."""
    first_frame: int = 0
    features: Mapping[str, float] = field(default_factory=dict)
    """What the classifier knows of it, by name."""
    fixed_class: bool | None = None
    """Whether it is percussive by the method's own construction; None leaves that to the classifier."""
    name: str = ""
    """``kick``, ``snare`` or ``hihat``, if the method knows."""
    divided: bool = False
    """Whether it holds sound that the method could not place, which both stems share until it has a label."""

    @property
    def stop_frame(self) -> int:
        """One past its last frame."""
        return self.first_frame + len(self.gain)

    @functools.cached_property
    def energy(self) -> float:
        """The sum of its model spectrogram, which is what Battenberg calls energy."""
        return float(self.spectrum.sum(dtype=float) * self.gain.sum(dtype=float))


@dataclass(frozen=True, eq=False)
class Factorisation:
    """Components that were fitted together, over the same frames."""

    components: tuple[Component, ...]
    fade_in: int = 0
    """Frames over which it takes over from the section before, whose `fade_out` covers the same frames."""
    fade_out: int = 0
    gate: str = "all"
    """Its part of the spectrogram, a key of `GATES`."""
    divergence: tuple[float, ...] = ()
    """The cost as the fit went on, at even steps."""

    @property
    def first_frame(self) -> int:
        """Its first frame."""
        return self.components[0].first_frame

    @property
    def stop_frame(self) -> int:
        """One past its last frame."""
        return self.components[0].stop_frame

    def fade(self, frames: np.ndarray) -> np.ndarray:
        """Its weight against the neighbouring sections in these of its frames, as a column."""
        rising = (frames - self.first_frame + 1) / (self.fade_in + 1)
        falling = (self.stop_frame - frames) / (self.fade_out + 1)
        return np.minimum(np.minimum(rising, falling), 1).astype(np.float32)[:, None]


@dataclass(frozen=True, eq=False)
class DrawnMask:
    """A mask that is stored whole, as it does not follow from any factors."""

    frequencies_hz: np.ndarray
    packed: bytes
    """(frames, frequencies) of uint8 with 255 for one, through zlib."""

    @classmethod
    def of(cls, frequencies_hz: np.ndarray, levels: np.ndarray) -> "DrawnMask":
        """From (frames, frequencies) of uint8."""
        return cls(frequencies_hz, zlib.compress(levels.tobytes(), 1))

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """Unpacked."""
        unpacked = zlib.decompressobj().decompress(self.packed, MOST_MASK_BYTES)
        return np.frombuffer(unpacked, np.uint8).reshape(-1, len(self.frequencies_hz))

    def at(self, frames: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
        """0 to 1, (frames, frequencies)."""
        levels = self.levels.take(frames, axis=0, mode="clip")
        return Regrid(self.frequencies_hz, frequencies_hz)(levels * np.float32(1 / 255))


@dataclass(frozen=True, eq=False)
class Edit:
    """A split (one parent, two children) or a merge (several parents, one child): children's masks sum to parents'.

    Or a component made from a selection, which has no parents but a `mask` that all the others make room for.
    """

    parents: tuple[str, ...]
    children: tuple[Component, ...]
    mask: DrawnMask | None = None

    @property
    def identity(self) -> tuple[str, ...]:
        """Equal for equal edits of one decomposition, since given parents always yield the same children."""
        return (*self.parents, f"{zlib.crc32(self.mask.packed):x}") if self.mask else self.parents


class _Shares:
    """The factors of some components, stacked and raised to the mask's power."""

    def __init__(self, components: Sequence[Component], power: float) -> None:
        spectra = np.stack([component.spectrum for component in components]).astype(np.float32)
        gains = np.stack([component.gain for component in components], axis=1).astype(np.float32)
        self.keys = [component.key for component in components]
        self.first, self.stop = components[0].first_frame, components[0].stop_frame
        self.spectra = np.maximum((spectra / (spectra.max() or 1)) ** np.float32(power), _FLOOR)
        self.gains = np.maximum((gains / (gains.max() or 1)) ** np.float32(power), _FLOOR)

    def blend(self, weights: list[Weight], frames: np.ndarray, rows: slice) -> Weight:
        """The sum of weight times share at ``frames[rows]``. A weight is a number, or an array over all `frames`."""
        numbers = np.array([0 if isinstance(weight, np.ndarray) else weight for weight in weights], np.float32)
        maps = [(index, weight) for index, weight in enumerate(weights) if isinstance(weight, np.ndarray)]
        if not maps and (numbers == numbers[0]).all():
            return float(numbers[0])
        gains = self.gains[np.clip(frames[rows], self.first, self.stop - 1) - self.first]
        chosen = (gains * numbers) @ self.spectra
        for index, weight in maps:
            chosen += weight[rows] * np.outer(gains[:, index], self.spectra[index])
        chosen /= gains @ self.spectra
        return chosen


@dataclass(frozen=True, eq=False)
class Decomposition:
    """What a factorising separator makes of a song."""

    stft: Stft
    length: int
    """Samples in the song."""
    frequencies_hz: np.ndarray
    """Where the spectra and the guide are sampled: the STFT's bins, or band centres, between which masks are linear."""
    factorisations: tuple[Factorisation, ...]
    mask_power: float = 1.0
    """Shares are of the components' magnitudes to this power; 2 gives Wiener masks."""
    guide: np.ndarray | None = None
    """The guide's drum mask, (frames, frequencies), as uint8 with 255 for one."""
    resynthesis: str = "mask"
    """``mask``; or the model's magnitudes with the mix's phase (``direct``) or an estimated one (``griffin-lim``)."""
    edits: tuple[Edit, ...] = ()
    remainder: Remainder | None = None
    """What the first estimate of the drums holds beyond `guide`."""

    @functools.cached_property
    def components(self) -> tuple[Component, ...]:
        """The components after all edits. Weights, labels and predictions come in this order."""
        current = [component for factorisation in self.factorisations for component in factorisation.components]
        for edit in self.edits:
            places = [index for index, component in enumerate(current) if component.key in edit.parents]
            place = 0 if edit.mask else min(places)
            current = [component for component in current if component.key not in edit.parents]
            current[place:place] = edit.children
        return tuple(current)

    @property
    def frame_count(self) -> int:
        """Frames in the song."""
        return self.stft.frame_count(self.length)

    @functools.cached_property
    def to_bins(self) -> Regrid:
        """Moves spectra or masks from `frequencies_hz` to the STFT's bins."""
        return Regrid(self.frequencies_hz, self.stft.frequencies_hz)

    def edited(self, edits: Sequence[Edit]) -> "Decomposition":
        """The same factorisations with these edits in place of the present ones."""
        return dataclasses.replace(self, edits=tuple(edits))

    def mask(self, weights: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The sum of weight times mask, (frames, frequencies), at ascending frame numbers.

        Frames before and after the song, which its first and last samples need, repeat the nearest.
        """
        return self.mask_and_remainder(weights, frames)[0]

    def mask_and_remainder(self, weights: np.ndarray, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`mask`, and likewise the sum of weight times share of the remainder, which is negative on the rest's side."""
        frames = np.clip(frames, 0, self.frame_count - 1)
        by_key: dict[str, Weight] = {c.key: float(w) for c, w in zip(self.components, weights, strict=True)}
        result = np.zeros((len(frames), len(self.frequencies_hz)), np.float32)
        of_remainder = np.zeros_like(result)
        drawn: Weight = 0.0
        left: Weight = 1.0
        for edit in reversed(self.edits):
            children = [by_key[child.key] for child in edit.children]
            weight = children[0] if len(children) == 1 else self._shares(edit).blend(children, frames, slice(None))
            by_key |= dict.fromkeys(edit.parents, weight)
            if edit.mask:
                taken = left * edit.mask.at(frames, self.frequencies_hz)
                drawn = drawn + weight * taken
                left = left - taken
        guide = None if self.guide is None else self.guide[frames] * np.float32(1 / 255)
        for factorisation in self.factorisations:
            rows = _rows(frames, factorisation.first_frame, factorisation.stop_frame)
            if rows.start == rows.stop:
                continue
            shares = self._shares(factorisation)
            part = shares.blend([by_key[key] for key in shares.keys], frames, rows)
            if isinstance(part, float) and part == 0:
                continue
            if factorisation.fade_in or factorisation.fade_out:
                part = part * factorisation.fade(frames[rows])
            result[rows] += part if guide is None else part * GATES[factorisation.gate](guide[rows])
            if self.remainder is not None and factorisation.gate in REMAINDER_SIGNS:
                of_remainder[rows] += part * REMAINDER_SIGNS[factorisation.gate]
        if isinstance(left, np.ndarray):
            return result * left + drawn, of_remainder * left
        return result, of_remainder

    def model(self, weights: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """The modelled magnitudes of the weighted components, (frames, frequencies): Battenberg's equation 5.3."""
        frames = np.clip(frames, 0, self.frame_count - 1)
        total = np.zeros((len(frames), len(self.frequencies_hz)), np.float32)
        for factorisation in self.factorisations:
            rows = _rows(frames, factorisation.first_frame, factorisation.stop_frame)
            if rows.start < rows.stop:
                own = frames[rows] - factorisation.first_frame
                gains = np.stack([component.gain[own] for component in factorisation.components], axis=1)
                spectra = np.stack([component.spectrum for component in factorisation.components])
                total[rows] += (gains * factorisation.fade(frames[rows])) @ spectra
        linear = self if self.mask_power == 1 else self._linear
        return total * linear.mask(weights, frames)

    def masked_energies(self, powers: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """What each component's mask lets through of (signals, frames, frequencies) `powers`: (signals, components)."""
        found: dict[str, np.ndarray] = {}
        left = powers
        for edit in self.edits:
            if edit.mask:
                left = left * np.square(1 - edit.mask.at(frames, self.frequencies_hz))
        for factorisation in self.factorisations:
            rows = _rows(frames, factorisation.first_frame, factorisation.stop_frame)
            if rows.start == rows.stop:
                continue
            shares = self._shares(factorisation)
            # Single precision cannot hold the square of the model's floor.
            gains = shares.gains[frames[rows] - shares.first].astype(float)
            spectra = shares.spectra.astype(float)
            weight = factorisation.fade(frames[rows]) / (gains @ spectra)
            if self.guide is not None:
                weight *= GATES[factorisation.gate](self.guide[frames[rows]] / 255)
            sums = ((left[:, rows] * weight**2) @ (spectra**2).T * gains**2).sum(axis=1)
            found |= zip(shares.keys, sums.T, strict=True)
        made = {child.key for edit in self.edits for child in edit.children}
        result = np.zeros((len(powers), len(self.components)))
        for index, component in enumerate(self.components):
            if component.key not in made:
                result[:, index] = found.get(component.key, 0)
            elif component.first_frame <= frames[-1] and frames[0] < component.stop_frame:
                alone = self.mask(np.arange(len(self.components)) == index, frames)
                result[:, index] = (powers * alone**2).sum(axis=(1, 2))
        return result

    @functools.cached_property
    def _linear(self) -> "Decomposition":
        return dataclasses.replace(self, mask_power=1.0)

    @functools.cached_property
    def _stacked(self) -> dict[Factorisation | Edit, _Shares]:
        return {}

    def _shares(self, group: Factorisation | Edit) -> _Shares:
        if group not in self._stacked:
            components = group.children if isinstance(group, Edit) else group.components
            self._stacked[group] = _Shares(components, self.mask_power)
        return self._stacked[group]


def _rows(frames: np.ndarray, first: int, stop: int) -> slice:
    return slice(*np.searchsorted(frames, [first, stop]))

"""Spectrograms for the screen. Only the columns in view are computed, so their cost does not grow with the song."""

import functools
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.marks import strength
from percussion_lab.separate.separation import DrumTrack, Marked, render

VIEWS = {
    "tinted": "Mix, drums tinted",
    "mix": "Mix",
    "drums": "Drums",
    "rest": "Rest, without drums",
    "component": "Selected component",
    "model": "Model",
    "residual": "Residual",
    "mask": "Drum mask",
    "difference": "Drums of A against B",
    "reference": "Reference drums",
    "error": "Error against the reference",
}
NEEDS_COMPONENTS = ("component", "model", "residual")
NEEDS_REFERENCE = ("reference", "error")
LOWEST_HZ = 25.0

_TINY = np.float32(1e-12)


@dataclass(frozen=True)
class Request:
    """A part of a song's spectrogram."""

    audio: Audio
    view: str
    span_s: tuple[float, float]
    span_hz: tuple[float, float]
    columns: int
    rows: int
    analysis: LabelledAnalysis | None = None
    other: LabelledAnalysis | None = None
    """For ``difference``, `analysis` is A and this is B."""
    selection: tuple[str, ...] = ()
    reference: Audio | None = None
    """The true drums."""

    @property
    def lack(self) -> str:
        """What is missing for this view, if anything."""
        if self.view in NEEDS_REFERENCE and self.reference is None:
            return "it needs the song's true drums as a reference"
        if self.view not in ("tinted", "mix", "reference") and self.analysis is None:
            return "it needs the analysis"
        if self.view == "difference" and self.other is None:
            return "it needs a second analysis, as side B"
        if self.view in NEEDS_COMPONENTS and self.analysis and not self.analysis.components:
            return f"{self.analysis.record.spec.method} has no components"
        return ""


@dataclass(frozen=True, eq=False)
class Picture:
    """Arrays are (columns, rows), with rows evenly spaced in log frequency."""

    span_s: tuple[float, float]
    span_hz: tuple[float, float]
    level_db: np.ndarray
    """A full-scale sine reads 0."""
    share: np.ndarray | None
    """0 to 1: the drums' part in ``tinted`` and ``mask``, A's part of both drum stems in ``difference``, and in
    ``error`` the part of our drums in the sum of ours and the true ones."""

    def cell(self, time_s: float, frequency_hz: float) -> tuple[int, int] | None:
        """The column and row at a point, if it is in the picture."""
        across = (time_s - self.span_s[0]) / (self.span_s[1] - self.span_s[0])
        up = np.log(frequency_hz / self.span_hz[0]) / np.log(self.span_hz[1] / self.span_hz[0])
        columns, rows = self.level_db.shape
        return (int(across * columns), int(up * rows)) if 0 <= across < 1 and 0 <= up < 1 else None


def draw(request: Request, progress: Progress = no_progress) -> Picture:
    """Compute the picture. Without the components that a view needs, it shows the mix."""
    audio, analysis, view = request.audio, request.analysis, request.view
    decomposition = analysis.decomposition if analysis else None
    stft = decomposition.stft if decomposition else Stft.scaled(2048, 512, audio.rate)
    first = max(0, int(request.span_s[0] * stft.frame_rate))
    stop = max(first + 1, min(stft.frame_count(len(audio)), int(request.span_s[1] * stft.frame_rate) + 2))
    frames = range(first, stop, max(1, round((stop - first) / request.columns)))
    to_rows = _Rows(stft, request.span_hz, request.rows)
    levels, shares = [], []
    for low, high in spans(len(frames), 128):  # short steps, between which the sound gets the GIL
        progress(low / len(frames), "Drawing")
        part = frames[low:high]
        shown = mix = _magnitudes(audio, stft, part)
        share = None
        if analysis and view == "difference" and request.other:
            a, b = (
                to_rows(_stem(side, side.weights(drums=1, rest=0), stft, part)) for side in (analysis, request.other)
            )
            levels.append(np.maximum(a, b))
            shares.append((a + _TINY) / (a + b + 2 * _TINY))
            continue
        if analysis and view == "error" and request.reference:
            ours = _drum_spectra(analysis, stft, part)
            true = _spectra(request.reference, stft, part)
            error, a, b = (to_rows(np.abs(spectra).mean(axis=0)) for spectra in (ours - true, ours, true))
            levels.append(error)
            shares.append((a + _TINY) / (a + b + 2 * _TINY))
            continue
        if view == "reference" and request.reference:
            shown = _magnitudes(request.reference, stft, part)
        elif analysis and view in ("tinted", "mask"):
            share = to_rows(_stem(analysis, analysis.weights(drums=1, rest=0), stft, part))
        elif analysis and view in ("drums", "rest"):
            shown = _stem(analysis, analysis.weights(drums=view == "drums", rest=view == "rest"), stft, part)
        elif analysis and decomposition and view == "component":
            shown = _stem(analysis, analysis.only(request.selection), stft, part)
        elif analysis and decomposition and view in ("model", "residual"):
            model = decomposition.to_bins(decomposition.model(analysis.weights(drums=1, rest=1), np.array(part)))
            shown = model if view == "model" else np.abs(mix - model)
        levels.append(to_rows(shown))
        if share is not None:
            shares.append(np.minimum(share / (levels[-1] + _TINY), 1))
    edges = (first - frames.step / 2, frames[-1] + frames.step / 2)
    level_db = 20 * np.log10(np.concatenate(levels) * np.float32(4 / stft.size) + _TINY)
    span_s = (edges[0] / stft.frame_rate, edges[1] / stft.frame_rate)
    return Picture(span_s, request.span_hz, level_db, np.concatenate(shares) if shares else None)


def _stem(analysis: LabelledAnalysis, weights: np.ndarray, stft: Stft, frames: range) -> np.ndarray:
    """The magnitudes of a weighted sum of parts, on `stft`, which need not be the analysis's own."""
    shown = unmarked = _unmarked_stem(analysis, weights, stft, frames)
    if isinstance(marked := analysis.separation, Marked):
        times_s = np.array(frames) / stft.frame_rate
        for drums, heirs in marked.heirs.items():
            held = strength(marked.marks, drums, times_s, stft.frequencies_hz, analysis.audio.duration_s)
            if held.any():
                shown = shown + held * (_unmarked_stem(analysis, weights[heirs], stft, frames) - unmarked)
    return np.maximum(shown, 0)


def _unmarked_stem(analysis: LabelledAnalysis, weights: np.ndarray, stft: Stft, frames: range) -> np.ndarray:
    separation = analysis.result.separation
    if isinstance(separation, DrumTrack):
        drums, rest = weights
        if not rest:
            return drums * _magnitudes(separation.drums, stft, frames)
        mix, own = (_spectra(audio, stft, frames) for audio in (analysis.audio, separation.drums))
        return np.abs(rest * mix + (drums - rest) * own).mean(axis=0)
    own = np.rint(np.array(frames) * (stft.hop / separation.stft.hop)).astype(int)
    to_bins = separation.to_bins if stft == separation.stft else Regrid(separation.frequencies_hz, stft.frequencies_hz)
    return _magnitudes(analysis.audio, stft, frames) * to_bins(separation.mask(weights, own))


def _drum_spectra(analysis: LabelledAnalysis, stft: Stft, frames: range) -> np.ndarray:
    """Of the drums as they are rendered. Complex, since a wrong phase is an error too."""
    if frames.step * stft.hop > 4 * stft.size and len(frames) > 1:
        return np.concatenate([_drum_spectra(analysis, stft, range(frame, frame + 1)) for frame in frames], axis=1)
    margin = -(-stft.size // (2 * stft.hop))
    span = ((frames.start - margin) * stft.hop, (frames[-1] + margin) * stft.hop)
    drums = Audio(render(analysis.separation, analysis.audio, analysis.drum_parts, *span), stft.rate)
    return stft.spectra(drums, margin, margin + frames[-1] - frames.start + 1, frames.step)


def _spectra(audio: Audio, stft: Stft, frames: range) -> np.ndarray:
    """A frame at a time where they lie far apart, so that the sound between them is not read."""
    if frames.step * stft.hop <= stft.size:
        return stft.spectra(audio, frames.start, frames[-1] + 1, frames.step)
    return np.concatenate([stft.spectra(audio, frame, frame + 1) for frame in frames], axis=1)


@functools.lru_cache(maxsize=32)
def _magnitudes(audio: Audio, stft: Stft, frames: range) -> np.ndarray:
    """Cached, since a label changes the masks and leaves these as they are."""
    return stft.magnitudes(audio, frames.start, frames[-1] + 1, frames.step)


def forget() -> None:
    """Let go of the song that was drawn last."""
    _magnitudes.cache_clear()


class _Rows:
    """Bins to rows: interpolated where rows are finer than bins, and the largest bin where they are coarser."""

    def __init__(self, stft: Stft, span_hz: tuple[float, float], count: int) -> None:
        edges = np.geomspace(*span_hz, count + 1) * stft.size / stft.rate
        fine = int(np.searchsorted(np.diff(edges), 1))
        self._interpolate = Regrid(np.arange(stft.bins), np.sqrt(edges[:-1] * edges[1:])[:fine])
        self._edges = np.minimum(np.rint(edges[fine:]).astype(int), stft.bins - 1)

    def __call__(self, magnitudes: np.ndarray) -> np.ndarray:
        coarse = np.maximum.reduceat(magnitudes, self._edges, axis=1)[:, :-1]
        return np.concatenate([self._interpolate(magnitudes), coarse], axis=1)

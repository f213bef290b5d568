"""Pointing at a sound: the component that owns a point of the spectrogram, and a new one from a box round a stroke."""

import itertools

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.stft import BLOCK_FRAMES
from percussion_lab.dsp.stroke_search import find_strokes
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.input_features import CENTRES_HZ, GuideBands
from percussion_lab.learn.guide.model import Guide
from percussion_lab.parallel import spans, thread_map
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, DrawnMask, Edit
from percussion_lab.separate.edits import described_children

LONGEST_STROKE_S = 2.0
_MASK_POWER = 1.5
_WIDTH_POWER = 0.5


def owner(decomposition: Decomposition, time_s: float, frequency_hz: float) -> tuple[int, float]:
    """The place of the component whose mask is largest at a point, and that mask's value."""
    frame = min(max(round(time_s * decomposition.stft.frame_rate), 0), decomposition.frame_count - 1)
    band = int(np.abs(decomposition.frequencies_hz - frequency_hz).argmin())
    places = np.arange(len(decomposition.components))
    shares = {
        place: float(decomposition.mask(places == place, np.array([frame]))[0, band])
        for place, component in enumerate(decomposition.components)
        if component.first_frame <= frame < component.stop_frame
    }
    return max(shares.items(), key=lambda item: item[1])


def component_from_box(
    analysis: Analysis, audio: Audio, span_s: tuple[float, float], span_hz: tuple[float, float]
) -> tuple[Edit, int]:
    """The edit that makes a component, ``n1``, of the stroke in a box and all like it; and how many strokes it has."""
    decomposition = analysis.separation
    if not isinstance(decomposition, Decomposition):
        raise LabError("this method has no components; choose one that has, or mark the box instead")
    if span_s[1] - span_s[0] > LONGEST_STROKE_S:
        raise LabError(f"drag the box round one stroke: it may last {LONGEST_STROKE_S:g} s at most")
    stft = Guide.stft(audio.rate)
    frames = stft.frame_count(len(audio))
    first = min(max(int(span_s[0] * stft.frame_rate), 0), frames - 1)
    stop = min(max(round(span_s[1] * stft.frame_rate), first + 1), frames)
    inside = (span_hz[0] <= CENTRES_HZ) & (np.minimum(span_hz[1], audio.rate / 2) >= CENTRES_HZ)
    inside[np.abs(CENTRES_HZ - np.mean(span_hz)).argmin()] = True
    bands = GuideBands(stft)

    def measured(span: tuple[int, int]) -> np.ndarray:
        return bands.means(stft.magnitudes(audio, *span)[:, : bands.bins])[:, inside]

    magnitudes = np.concatenate(list(thread_map(measured, spans(frames, 4 * BLOCK_FRAMES))))
    peak = magnitudes.max() or np.float32(1)
    strokes = find_strokes(magnitudes / peak, bands.widths[inside] ** _WIDTH_POWER, first, stop)
    model = np.minimum(strokes.model(frames) * peak, magnitudes)
    if not model.any():
        raise LabError("no stroke begins in this box; drag it from just before the stroke")

    own_frames = np.rint(np.arange(decomposition.frame_count) * stft.frame_rate / decomposition.stft.frame_rate)
    own_frames = np.minimum(own_frames.astype(int), frames - 1)
    levels = np.zeros((frames, len(CENTRES_HZ)), np.uint8)
    levels[:, inside] = np.rint(255 * (model / (magnitudes + np.float32(1e-30))) ** _MASK_POWER)
    gain = model.sum(axis=1)[own_frames]
    spectrum = np.zeros(len(CENTRES_HZ), np.float32)
    spectrum[inside] = model.sum(axis=0) / model.sum() * gain.max() * decomposition.stft.size / stft.size
    child = Component(
        _free_key(decomposition), Regrid(CENTRES_HZ, decomposition.frequencies_hz)(spectrum), gain / (gain.max() or 1)
    )
    children = described_children(analysis, decomposition, audio, [child])
    return Edit((), children, DrawnMask.of(CENTRES_HZ, levels[own_frames])), len(strokes.starts)


def _free_key(decomposition: Decomposition) -> str:
    taken = {child.key for edit in decomposition.edits for child in edit.children}
    return next(key for number in itertools.count(1) if (key := f"n{number}") not in taken)

"""The onset detector of Battenberg's chapter 4, after Klapuri: peaks in the summed rise of compressed mel bands.

The paper scales the accent curve by the second largest peak of a 20 s clip, so a song goes in sections of that length.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import mel_bands
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.sliding import sliding_max
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import Settings, setting

WINDOW, HOP = 4096, 256
_SECTION_S = 20.0
_HIGHEST_HZ = 16000.0  # above this, lossy codecs switch bands on and off
_LEAST_SCALE_DB_PER_S = 60.0  # keeps the flutter of a steady sound from being scaled up into onsets
_SQUARED_HANN_CUTOFF = 0.93  # its -3 dB point, in cycles per window length
_PEAK_SEARCH_S = 0.15
_PEAK_BANDS, _PEAK_BANDS_AT_REST = 10, 8


@dataclass(frozen=True)
class OnsetSettings(Settings):
    """The defaults are the paper's, where it gives one."""

    bands: int = setting(128, "Mel bands", low=10, high=256)
    mu: float = setting(1e8, "Compression: small is linear, large is logarithmic", low=1.0, high=1e12)
    cutoff_hz: float = setting(
        10.0, "Cutoff of the filter that smooths each band", low=1.0, high=100.0, title="Smoothing cutoff"
    )
    threshold: float = setting(0.2, "Least height of a peak; the second largest is 1", low=0.0, high=1.0)
    interval_s: float = setting(
        0.068, "A peak must be the largest within this time", low=0.0, high=1.0, title="Least gap"
    )
    rise: float = setting(
        0.2, "Least rise of a peak above the minimum before it", low=0.0, high=1.0, title="Least rise"
    )
    rise_from: str = setting(
        "last-onset",
        "That minimum: the lowest point since the last onset, or the nearest local minimum as the paper has it",
        choices=("last-onset", "local-minimum"),
        title="Rise measured from",
    )
    lead: float = setting(
        0.25, "Share of the window by which peaks come too early", low=0.0, high=0.5, title="Peaks come early by"
    )


def detect_onsets(audio: Audio, settings: OnsetSettings | None = None, progress: Progress = no_progress) -> Onsets:
    """Chapter 4's detector on a whole song, in bounded memory.

    Parameters
    ----------
    audio
        At any rate; its channels' magnitudes are averaged.
    settings
        By default the paper's.
    progress
        Called after each section.

    Returns
    -------
    Onsets
        Onsets and onset-peaks in seconds, and the accent curve, with a value every 5.8 ms.
    """
    stft = Stft.scaled(WINDOW, HOP, audio.rate)
    parts = sections(stft.frame_count(len(audio)), stft.frame_rate, _SECTION_S)
    found = []
    for onsets in thread_map(lambda part: section_onsets(stft.magnitudes(audio, *part), stft, settings), parts):
        found.append(onsets)
        progress(len(found) / len(parts), "Finding onsets")
    return join_onsets(found, parts)


def onsets_from_magnitudes(
    magnitudes: np.ndarray, stft: Stft, settings: OnsetSettings | None = None, frequencies_hz: np.ndarray | None = None
) -> Onsets:
    """The onsets of a (frames, frequencies) spectrogram of any length, sampled at `frequencies_hz` or else the bins."""
    parts = sections(len(magnitudes), stft.frame_rate, _SECTION_S)
    return join_onsets([section_onsets(magnitudes[a:b], stft, settings, frequencies_hz) for a, b in parts], parts)


def section_onsets(
    magnitudes: np.ndarray, stft: Stft, settings: OnsetSettings | None = None, frequencies_hz: np.ndarray | None = None
) -> Onsets:
    """Sections 4.1 to 4.3 on one short spectrogram: mel bands, equation 4.3's compression, rises and their peaks.

    Parameters
    ----------
    magnitudes
        (frames, frequencies), linear, at any level.
    stft
        Gives the frame rate and the window's length.
    settings
        By default the paper's.
    frequencies_hz
        Where `magnitudes` is sampled, if not at the bins of `stft`.

    Returns
    -------
    Onsets
        Times in seconds from the first frame, and the (frames,) accent curve, whose second largest peak is at most one.
    """
    settings = settings or OnsetSettings()
    frequencies_hz = stft.frequencies_hz if frequencies_hz is None else frequencies_hz
    bands = mel_bands(frequencies_hz, settings.bands, high_hz=min(_HIGHEST_HZ, frequencies_hz[-1]))
    rises = _band_accents(bands.mean(magnitudes), stft.frame_rate, settings)
    # A sound that is cut off splashes over all bands, in the frames whose windows reach past the end.
    rises[-(stft.size // stft.hop // 2 + round(stft.frame_rate / settings.cutoff_hz / 2)) :] = 0
    accent = rises.mean(axis=1)
    tops = _local_maxima(accent)
    accent /= max([_LEAST_SCALE_DB_PER_S, *np.sort(accent[tops])[-2:][:1]])
    frames = _significant(accent, tops, stft.frame_rate, settings)
    peaks = np.array([_onset_peak(rises, frame, stft.frame_rate) for frame in frames], float)
    delay = round(settings.lead * stft.size / stft.hop)
    frames = np.minimum(frames + delay, len(accent) - 1)
    accent = np.concatenate([np.zeros(delay, np.float32), accent])[: len(accent)]
    return Onsets(frames / stft.frame_rate, np.maximum(peaks, frames) / stft.frame_rate, accent, stft.frame_rate)


def join_onsets(found: Sequence[Onsets], parts: Sequence[tuple[int, int]]) -> Onsets:
    """Join the onsets of overlapping sections, whose (first, stop) frames are `parts`, midway through each overlap."""
    rate = found[0].frame_rate
    joins = [0, *((before[1] + after[0]) // 2 for before, after in itertools.pairwise(parts)), parts[-1][1]]
    times, peaks, accents = [], [], []
    for onsets, (first, _), (low, high) in zip(found, parts, itertools.pairwise(joins), strict=True):
        frames = np.rint(onsets.times_s * rate) + first
        own = (frames >= low) & (frames < high)
        times.append(onsets.times_s[own] + first / rate)
        peaks.append(onsets.peak_times_s[own] + first / rate)
        accents.append(onsets.accent[low - first : high - first])
    return Onsets(np.concatenate(times), np.concatenate(peaks), np.concatenate(accents), rate)


def _band_accents(bands: np.ndarray, frame_rate: float, settings: OnsetSettings) -> np.ndarray:
    """Section 4.2: compress, smooth, differentiate and rectify. (frames, bands), in dB per second for a large mu."""
    power = np.square(bands / (bands.max() or 1))
    compressed = np.log1p(power * np.float32(settings.mu))
    half = max(1, round(_SQUARED_HANN_CUTOFF * frame_rate / settings.cutoff_hz / 2))
    taps = np.hanning(2 * half + 1) ** 2
    # The filter is centred, so it has no delay to take out; the difference is folded into it.
    slope = (-np.gradient(taps / taps.sum()) * frame_rate * 10 / np.log(10)).astype(np.float32)
    padded = np.pad(compressed, ((half, half), (0, 0)), mode="edge")
    return np.maximum(sliding_window_view(padded, len(slope), axis=0) @ slope, 0)


def _local_maxima(curve: np.ndarray) -> np.ndarray:
    return np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1


def _significant(accent: np.ndarray, tops: np.ndarray, frame_rate: float, settings: OnsetSettings) -> np.ndarray:
    """Section 4.3, steps 2 to 4."""
    heights = np.zeros_like(accent)
    heights[tops] = accent[tops]
    largest = sliding_max(heights, round(settings.interval_s * frame_rate))
    kept: list[int] = []
    for top in tops[(accent[tops] > settings.threshold) & (accent[tops] >= largest[tops])]:
        since = kept[-1] if kept else 0
        if settings.rise_from == "local-minimum":
            since = tops[tops < top].max(initial=0)  # one valley lies between a peak and the peak before
        if accent[top] - accent[since:top].min() >= settings.rise:
            kept.append(top)
    return np.array(kept, int)


def _onset_peak(rises: np.ndarray, frame: int, frame_rate: float) -> int:
    """The first frame where 8 of the onset's 10 strongest bands have stopped rising, or else the most of them."""
    strongest = np.argsort(rises[frame])[-_PEAK_BANDS:]
    at_rest = (rises[frame : frame + 1 + round(_PEAK_SEARCH_S * frame_rate), strongest] == 0).sum(axis=1)
    return frame + int(np.minimum(at_rest, _PEAK_BANDS_AT_REST).argmax())

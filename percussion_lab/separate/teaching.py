"""Learn: tunes the guide on a song's stems as labelled and marked, and separates the song again."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.learn.guide.examples import BINS, STFT, MaskBatch
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.rehearsal import FRAMES
from percussion_lab.learn.guide.tuning import Passages, TunedGuide, TuningSettings, tune
from percussion_lab.parallel import thread_map
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.first_estimate import Drums, blended, fitted_estimate, guide_estimate
from percussion_lab.separate.marks import Mark
from percussion_lab.separate.methods.guided import GuidedSettings, decompose
from percussion_lab.separate.separation import Marked, Renderable, render
from percussion_lab.settings import Settings, setting

_PASSAGE_S = 3.5
_MOST_PASSAGES, _MOST_MARKED_PASSAGES = 20, 10
_SHORTEST_MARK_S = 0.25
_FADE_S = 0.01

Span = tuple[float, float]


@dataclass(frozen=True)
class TeachingSettings(Settings):
    """How Learn works."""

    tuned_share: float = setting(
        0.75, "The tuned guide's part in the song's new drums; the rest is the drums as labelled", low=0.0, high=1.0
    )
    kept_share: float = setting(
        0.6, "The part of the change in the guide's weights that the profile keeps for other songs", low=0.0, high=1.0
    )
    tuning: TuningSettings = TuningSettings()  # noqa: RUF009


def learn(
    separation: Renderable,
    drum_parts: np.ndarray,
    audio: Audio,
    start: Guide,
    earlier: MaskBatch | None,
    settings: TeachingSettings,
    progress: Progress = no_progress,
) -> tuple[Guide, TunedGuide]:
    """Tune `start` on remixes of the drums that `drum_parts` render, and of the mix less them.

    `earlier` are the examples that `start` has kept of other songs. The time does not depend on the song's length.
    Returns the guide for this song, and the one for the profile, which has only a part of the change.
    """
    drums = functools.partial(render, separation, audio, drum_parts)
    marks = separation.marks if isinstance(separation, Marked) else ()
    progress(0, "Rendering the stems as labelled")
    stems = _passages(drums, audio, marks)
    tuned = tune(start, earlier, *stems, settings.tuning, within(progress, 0.05, 1))
    before, after = start.network.weights, tuned.guide.network.weights
    kept = {name: before[name] + settings.kept_share * (after[name] - before[name]) for name in before}
    return tuned.guide, TunedGuide(start.with_weights(kept), tuned.examples)


def separate_again(
    separation: Renderable,
    drum_parts: np.ndarray,
    audio: Audio,
    tuned: Guide,
    guided: GuidedSettings,
    settings: TeachingSettings,
    progress: Progress = no_progress,
) -> Analysis:
    """New components, of a blend of what `tuned` hears and the drums as labelled, whose errors partly cancel."""
    heard = guide_estimate(tuned, audio, repetition=guided.repetition, progress=within(progress, 0, 0.6))
    drums = functools.partial(render, separation, audio, drum_parts)
    labelled = fitted_estimate(drums, audio, within(progress, 0.6, 0.85))
    return decompose(blended(heard, labelled, settings.tuned_share), audio, guided, within(progress, 0.85, 1))


def _passages(drums: Drums, audio: Audio, marks: Sequence[Mark]) -> tuple[Passages, Passages]:
    """Of the drums and of the rest, at a level that does not depend on the file's."""

    def both(span: Span) -> tuple[np.ndarray, np.ndarray]:
        start, stop = (round(time_s * audio.rate) for time_s in span)
        own = drums(start, max(stop, start + 1))
        return _spectra(own, audio.rate), _spectra(audio.block(start, start + len(own)) - own, audio.rate)

    drum_stem, rest_stem = zip(*thread_map(both, _spread([(0.0, audio.duration_s)], _MOST_PASSAGES)), strict=True)
    marked = {}
    for kind in (True, False):
        stretches = [(mark.start_s, mark.stop_s) for mark in marks if mark.drums == kind and not mark.is_box]
        chosen = _spread([span for span in stretches if span[1] - span[0] >= _SHORTEST_MARK_S], _MOST_MARKED_PASSAGES)
        marked[kind] = [pair[0 if kind else 1] for pair in thread_map(both, chosen)]
    everything = [*drum_stem, *rest_stem, *marked[True], *marked[False]]
    peak = max(float(np.abs(passage).max()) for passage in everything)
    for passage in everything:
        passage *= np.float32(100 / (peak or 1))
    return Passages(_sounding(drum_stem), marked[True]), Passages(rest_stem, marked[False])


def _spread(stretches: Sequence[Span], most: int) -> list[Span]:
    """The stretches in pieces of about `_PASSAGE_S`; of too many, an even sample."""
    pieces: list[Span] = []
    for start_s, stop_s in stretches:
        edges = np.linspace(start_s, stop_s, max(1, int((stop_s - start_s) / _PASSAGE_S)) + 1).tolist()
        pieces += itertools.pairwise(edges)
    return [pieces[index] for index in np.linspace(0, len(pieces) - 1, min(most, len(pieces))).round().astype(int)]


def _sounding(passages: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Leaves out those 15 dB under the loudest: where the drummer rests, the stem holds only the guide's mistakes."""
    powers = np.array([np.vdot(passage, passage).real / passage.size for passage in passages])
    return [passage for passage, power in zip(passages, powers, strict=True) if power >= 0.03 * powers.max()]


def _spectra(samples: np.ndarray, rate: int) -> np.ndarray:
    """As the guide learns from them: two channels at most, at 44.1 kHz. What is too short is repeated."""
    if samples.shape[1] > 2:
        samples = samples[:, :2] + samples[:, 2:].sum(axis=1, keepdims=True) / 2
    samples = resample(Audio(samples, rate), STFT.rate).samples
    needed = (FRAMES + 1) * STFT.hop + STFT.size
    if len(samples) < needed:
        from_an_end = np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1])
        faded = samples * np.minimum(from_an_end / (_FADE_S * STFT.rate), 1)[:, None]
        samples = faded.take(np.arange(needed + len(samples)), axis=0, mode="wrap")
    first = STFT.size // STFT.hop // 2
    stop = (len(samples) - STFT.size // 2) // STFT.hop + 1
    return STFT.spectra(Audio(samples, STFT.rate), first, stop)[..., :BINS].copy()

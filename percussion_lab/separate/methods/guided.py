"""The guided decomposition: a network's drum mask divides the spectrogram, and NMF takes each part to pieces.

With a mask ``m``, the share ``min(m, 1 - m)`` is in doubt, and each side gives up half of that; what remains is surely
drums, or surely not. A component of the doubtful part is `divided`: until it has a label, each stem gets about half of
it. So with no labels the drums' mask is close to ``m``, and a label can move it where the guide was least sure.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf import Factors, Fit, fit_gains
from percussion_lab.dsp.nmf_start import cosine_shapes, drum_spectra
from percussion_lab.dsp.onsets import OnsetSettings, onsets_from_magnitudes
from percussion_lab.features.guided import guide_features
from percussion_lab.learn.guide.input_features import CENTRES_HZ
from percussion_lab.learn.guide.model import Guide, load_guide
from percussion_lab.parallel import spans, thread_map
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.describe import described
from percussion_lab.separate.first_estimate import FirstEstimate, guide_estimate, stem_estimate
from percussion_lab.separate.gates import GATES, SIDES
from percussion_lab.settings import Settings, setting

GUIDED = "guided"
"""This method's name."""

# NMF gives components to what is large. A band counts by its width to this power: fully among the drums, so that
# cymbals get components of their own, and not at all in the doubtful part, where the errors that matter are low.
_WIDTH_POWERS = {"sure-drums": 1.0, "doubtful": 0.0, "sure-rest": 0.5}
_GAIN_ITERATIONS = 8
_CURVE_STEP = 10  # iterations between the points of the convergence curve
_GAIN_FRAMES = 2048
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class ComponentSettings(Settings):
    """How a first estimate is taken to pieces. One set of components covers the whole song."""

    drum_components: int = setting(12, "Components of what the guide is sure is drums", low=1, high=50)
    doubtful_components: int = setting(6, "Components of what the guide is in doubt about", low=1, high=50)
    rest_components: int = setting(12, "Components of what the guide is sure is not drums", low=1, high=50)
    iterations: int = setting(50, "Updates of the spectra", low=1, high=2000)
    learning_frames: int = setting(
        1500, "The spectra are learned on this many frames at most", low=100, high=50000, title="Learn from at most"
    )
    onsets: OnsetSettings = OnsetSettings()  # noqa: RUF009


@dataclass(frozen=True)
class GuidedSettings(ComponentSettings):
    """The same, and how the guide makes that estimate."""

    repetition: bool = setting(
        True, "Improve the guide's mask by comparing similar strokes and notes", title="Use repetition"
    )
    weights: str = setting("", "A guide made by `percussion-lab train guide`; empty for the bundled one")


def separate(audio: Audio, settings: GuidedSettings, progress: Progress = no_progress) -> Analysis:
    """Decompose a song. Components are numbered through the drums, the doubtful and the rest, strongest first."""
    return separate_with(guide_of(settings), audio, settings, progress)


def guide_of(settings: GuidedSettings) -> Guide:
    """The one that the settings name, or the bundled one."""
    return load_guide(user_path(settings.weights) if settings.weights else None)


def separate_with(guide: Guide, audio: Audio, settings: GuidedSettings, progress: Progress = no_progress) -> Analysis:
    """The same with a guide at hand, such as a profile's."""
    estimate = guide_estimate(guide, audio, repetition=settings.repetition, progress=within(progress, 0, 0.75))
    return decompose(estimate, audio, settings, within(progress, 0.75, 1))


def separate_from_stem(
    stem: Audio, audio: Audio, settings: ComponentSettings, progress: Progress = no_progress
) -> Analysis:
    """Take another separator's drums, which have the song's shape, in the guide's place."""
    estimate = stem_estimate(stem, audio, within(progress, 0, 0.6))
    return decompose(estimate, audio, settings, within(progress, 0.6, 1), trusted=True)


def decompose(
    estimate: FirstEstimate,
    audio: Audio,
    settings: ComponentSettings,
    progress: Progress = no_progress,
    *,
    trusted: bool = False,
) -> Analysis:
    """Take both sides of a first estimate to pieces.

    The components of a `trusted` one stay on their sides whatever the classifier thinks, so that without labels the
    drums are the estimate itself.
    """
    stft = Guide.stft(audio.rate)
    mask, magnitudes = estimate.mask, estimate.magnitudes
    heard = mask.shape[1]
    frequencies_hz = CENTRES_HZ[:heard]
    widths = (np.gradient(frequencies_hz) / frequencies_hz[1]).astype(np.float32)
    sample = _spread(len(mask), settings.learning_frames)
    counts = (settings.drum_components, settings.doubtful_components, settings.rest_components)

    def factorise(side: tuple[str, int]) -> Factors:
        gate, count = side
        emphasis = widths ** np.float32(_WIDTH_POWERS[gate])

        def part(frames: np.ndarray | slice) -> np.ndarray:
            return magnitudes[frames] * GATES[gate](mask[frames] * np.float32(1 / 255)) * emphasis

        sampled = part(sample)
        drums = drum_spectra().at(frequencies_hz)[: count if gate == "sure-drums" else 0] * emphasis
        others = cosine_shapes(count - len(drums), heard) * (sampled.mean(axis=0) + np.float32(1e-30))
        learned = _learn(sampled, np.concatenate([drums, others]), settings.iterations)
        blocks = (part(slice(*span)) for span in spans(len(mask), _GAIN_FRAMES))
        gains = np.hstack([fit_gains(block, learned.spectra, _GAIN_ITERATIONS) for block in blocks])
        return Factors(learned.spectra / emphasis, gains, learned.divergence).normalised().by_energy()

    fitted = []
    for factors in thread_map(factorise, zip(SIDES, counts, strict=True)):
        fitted.append(factors)
        progress(0.25 * len(fitted), "Factorising")
    onsets = onsets_from_magnitudes(magnitudes, stft, settings.onsets, frequencies_hz)
    progress(0.8, "Describing components")
    spectra = [spectrum for factors in fitted for spectrum in factors.spectra]
    gains = [gain for factors in fitted for gain in factors.gains]
    sides = np.repeat(list(SIDES.values()), counts)
    opinions = guide_features(
        np.array(spectra) * np.sqrt(widths),
        np.array([gain[sample] for gain in gains]),
        sides,
        mask[sample] / 255,
        magnitudes[sample] * np.sqrt(widths),
    )
    bare = [
        Component(
            str(number),
            spectrum,
            gain,
            features=opinion,
            fixed_class=bool(side) if trusted else None,
            divided=bool(side == 0.5),
        )
        for number, (spectrum, gain, opinion, side) in enumerate(zip(spectra, gains, opinions, sides, strict=True), 1)
    ]
    components = described(bare, bare, magnitudes.__getitem__, onsets, frequencies_hz, stft.frame_rate)
    factorisations = tuple(
        Factorisation(components[stop - count : stop], gate=gate, divergence=factors.divergence)
        for gate, count, stop, factors in zip(SIDES, counts, np.cumsum(counts), fitted, strict=True)
    )
    progress(1, "Describing components")
    decomposition = Decomposition(
        stft, len(audio), frequencies_hz, factorisations, guide=mask, remainder=estimate.remainder
    )
    return Analysis(decomposition, onsets)


def bare_mask(decomposition: Decomposition) -> np.ndarray:
    """The weights with which a guided decomposition, as it was fitted, gives its `guide` mask."""
    return np.array([SIDES[each.gate] for each in decomposition.factorisations for _ in each.components], np.float32)


def _spread(frames: int, most: int) -> np.ndarray:
    """One frame from each of equal stretches, at a place that never repeats, so that no tempo can hide a drum."""
    count = min(most, frames)
    steps = np.arange(count)
    return ((steps + steps * _GOLDEN % 1) * frames / count).astype(int)


def _learn(magnitudes: np.ndarray, start: np.ndarray, iterations: int) -> Factors:
    fit = Fit(magnitudes, start).update(1, spectra=False)
    history = [fit.update(stop - first, exponent=1.5).divergence() for first, stop in spans(iterations, _CURVE_STEP)]
    return fit.factors(tuple(history))

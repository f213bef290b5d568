"""Segment and classify, on the original and a drum-enhanced signal: Gillet and Richard, section III."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.flux_onsets import FluxOnsetSettings, flux_onsets
from percussion_lab.features.strokes import NAMES, stroke_features
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.enhance import enhance_drums
from percussion_lab.separate.separation import render_whole
from percussion_lab.settings import Settings, setting
from percussion_lab.transcribe.fusion_model import ENHANCEMENTS, OPERATORS, VARIANTS, FusionModel
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.picking import hits_of

MODEL_FILES = {"subspace": "svm-fusion.npz", "guide": "svm-fusion-guided.npz"}
_LEVEL_COLUMNS = [len(NAMES) + NAMES.index(f"{drum} filter") for drum in DRUMS]


@dataclass(frozen=True)
class SvmFusionSettings(Settings):
    """The defaults are the paper's best system."""

    variant: str = setting("late", "One signal alone, or their features (early) or verdicts (late)", choices=VARIANTS)
    operator: str = setting(
        "sum", "How late fusion joins the two probabilities", choices=tuple(OPERATORS), title="Join probabilities by"
    )
    weight: float = setting(0.5, "The enhanced signal's weight in weighted-norm", low=0, high=1)
    enhancement: str = setting(
        "subspace",
        "The paper's ICA and noise subspace, or the guided drum stem; a model of your own brings its own",
        choices=ENHANCEMENTS,
    )
    model: str = setting("", "A file from `percussion-lab train transcriber`; empty for the bundled model")
    onsets: FluxOnsetSettings = FluxOnsetSettings()  # noqa: RUF009

    def load_model(self) -> FusionModel:
        """The model that these settings name."""
        return FusionModel.load(user_path(self.model) if self.model else resource_path(MODEL_FILES[self.enhancement]))


@dataclass(frozen=True, eq=False)
class Strokes:
    """A song's onsets, and for each the original signal's features followed by the enhanced one's."""

    times_s: np.ndarray
    rows: np.ndarray
    duration_s: float

    def hits(self, confidences: np.ndarray) -> list[Hit]:
        """The candidates, given (onsets, drums) confidences."""
        amplitudes = 10 ** (self.rows[:, _LEVEL_COLUMNS].astype(float) / 20)
        return [
            hit
            for column, drum in enumerate(DRUMS)
            for hit in hits_of(drum, self.times_s, confidences[:, column], amplitudes[:, column], self.duration_s)
        ]


def transcribe(audio: Audio, settings: SvmFusionSettings, progress: Progress = no_progress) -> list[Hit]:
    """All candidates, drum by drum."""
    model = settings.load_model()
    strokes = find_strokes(audio, model.enhancement, settings.onsets, progress)
    return strokes.hits(model.confidences(strokes.rows, settings.variant, settings.operator, settings.weight))


def find_strokes(
    audio: Audio, enhancement: str, onsets: FluxOnsetSettings | None = None, progress: Progress = no_progress
) -> Strokes:
    """Everything before the classifiers, which all four variants share."""
    enhanced = (_guided_stem if enhancement == "guide" else enhance_drums)(audio, within(progress, 0, 0.65))
    times_s = flux_onsets([audio, enhanced], onsets, within(progress, 0.65, 0.8)).times_s
    original_rows = stroke_features(audio, times_s, within(progress, 0.8, 0.9))
    enhanced_rows = stroke_features(enhanced, times_s, within(progress, 0.9, 1))
    return Strokes(times_s, np.hstack([original_rows, enhanced_rows]), audio.duration_s)


def _guided_stem(audio: Audio, progress: Progress) -> Audio:
    """The mix under the guide's mask: a guided decomposition with one component on either side."""
    guide = load_guide()
    guidance = guide.listen(audio, progress)
    spectrum, gain = np.ones(len(guidance.centres_hz), np.float32), np.ones(len(guidance.mask), np.float32)
    sides = tuple(Factorisation((Component(gate, spectrum, gain),), gate=gate) for gate in ("drums", "rest"))
    mask = np.rint(255 * guidance.mask).astype(np.uint8)
    decomposition = Decomposition(guide.stft(audio.rate), len(audio), guidance.centres_hz, sides, guide=mask)
    return render_whole(decomposition, audio, np.array([1, 0]))

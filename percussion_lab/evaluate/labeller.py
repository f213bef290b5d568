"""A simulated person who knows a song's true stems. All labels and marks made here are stem-derived."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from percussion_lab import methods
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.dsp.bands import bands_around
from percussion_lab.dsp.stft import BLOCK_FRAMES
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.learn.components.classifier import Example, Model, default_model_settings, train
from percussion_lab.parallel import spans
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.marks import Mark
from percussion_lab.separate.predictions import confidences, labelled_weights
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.review import review_order
from percussion_lab.separate.separation import Marked, Renderable, render_whole

LABELLERS = {"order": "follows the review order", "useful": "gives the most useful labels"}
_STEP_S = 0.1
_SILENT_DB = -40.0
_SHORTEST_MARK_S, _MOST_MARKS = 2.0, 3


@dataclass(frozen=True, eq=False)
class Work:
    """A decomposition of a song, and what the labeller has said of it so far."""

    stems: TrueStems
    decomposition: Decomposition
    method: str
    labels: Mapping[str, bool] = field(default_factory=dict)
    """By key, in the order given."""
    marks: tuple[Mark, ...] = ()
    elsewhere: tuple[Example, ...] = ()
    """Labels on other songs."""

    @classmethod
    def begun(cls, stems: TrueStems, method: str, changes: Mapping[str, object] | None = None) -> "Work":
        """The song as a method leaves it."""
        separation = methods.analyse(stems.mix, method, changes).separation
        if not isinstance(separation, Decomposition):
            raise LabError(f"the method {method} has no components to classify")
        return cls(stems, separation, method)

    @property
    def examples(self) -> tuple[Example, ...]:
        """This song's labels, as the classifier takes them."""
        features = {component.key: component.features for component in self.decomposition.components}
        return tuple(Example(features[key], percussive, "this") for key, percussive in self.labels.items())

    @functools.cached_property
    def confidence(self) -> np.ndarray:
        """Of the model, retrained on all labels as in the window."""
        model: Model = train(self.method, [*self.elsewhere, *self.examples], default_model_settings(self.method))
        return confidences(self.decomposition, model)

    @property
    def threshold(self) -> float:
        """The default one."""
        return default_model_settings(self.method).threshold

    @functools.cached_property
    def weights(self) -> np.ndarray:
        """Of the drums."""
        return labelled_weights(self.decomposition, self.confidence, self.threshold, self.labels, self.marks)

    @property
    def separation(self) -> Renderable:
        """What `render` takes."""
        return Marked.of(self.decomposition, self.marks, self.weights) if self.marks else self.decomposition

    def sdr_db(self, weights: np.ndarray | None = None) -> float:
        """Of the drums as they stand, or with other `weights`."""
        drums = render_whole(self.separation, self.stems.mix, self.weights if weights is None else weights)
        return sdr_db(self.stems.drums.samples, drums.samples)

    def labelled(self, key: str, percussive: bool) -> "Work":
        """With one more label, or one changed."""
        return dataclasses.replace(self, labels={**self.labels, key: percussive})


class Labeller:
    """Calls a component percussive if more than half of its energy is drums."""

    def __init__(self, stems: TrueStems, decomposition: Decomposition) -> None:
        self._stems, self._decomposition = stems, decomposition
        self.keys = [component.key for component in decomposition.components]
        self.truth = drum_shares(decomposition, stems.mix, stems.drums) > 0.5

    def label(self, work: Work, kind: str, count: int) -> Work:
        """Give `count` more labels, in the way of one of `LABELLERS`. The model is retrained after each."""
        for _ in range(count):
            ranked = (
                self._by_use(work)
                if kind == "useful"
                else review_order(self._decomposition, work.confidence, work.weights, work.marks)
            )
            waiting = [place for place in ranked if self.keys[place] not in work.labels]
            if waiting:
                work = work.labelled(self.keys[waiting[0]], bool(self.truth[waiting[0]]))
        return work

    def marks(self) -> tuple[Mark, ...]:
        """The three longest stretches, of 2 s or more, in which the true drums stay 40 dB under the song's level."""
        drums, step = self._stems.drums, round(_STEP_S * self._stems.drums.rate)
        powers = np.array([np.square(drums.block(*span), dtype=float).mean() for span in spans(len(drums), step)])
        silent = powers < 10 ** (_SILENT_DB / 10) * np.square(self._stems.mix.samples).mean(dtype=float)
        edges = np.flatnonzero(np.diff(np.r_[False, silent, False])).reshape(-1, 2) * step / drums.rate
        stretches = [(start, stop - _STEP_S) for start, stop in edges.tolist() if stop - start >= _SHORTEST_MARK_S]
        longest = sorted(stretches, key=lambda span: span[0] - span[1])[:_MOST_MARKS]
        return tuple(sorted(Mark(start_s, stop_s, False) for start_s, stop_s in longest))

    def gains(self, weights: np.ndarray) -> np.ndarray:
        """By how much each component's true label would lower the squared error of the drums' spectra."""
        products, with_drums = self._products
        steps = self.truth - weights
        return -steps * (2 * (products @ weights - with_drums) + steps * products.diagonal())

    def _by_use(self, work: Work) -> np.ndarray:
        return np.argsort(-self.gains(work.weights), kind="stable")

    @functools.cached_property
    def _products(self) -> tuple[np.ndarray, np.ndarray]:
        """The inner products of the components' masked spectra with each other, and with the drums'."""
        decomposition, count = self._decomposition, len(self.keys)
        stft = decomposition.stft
        bands = bands_around(stft.frequencies_hz, decomposition.frequencies_hz)
        products, with_drums = np.zeros((count, count)), np.zeros(count)
        for first, stop in spans(decomposition.frame_count, 4 * BLOCK_FRAMES):
            mix, drums = (stft.spectra(audio, first, stop, 2) for audio in (self._stems.mix, self._stems.drums))
            power, shared = (bands((each * mix.conj()).real.sum(axis=0)).ravel() for each in (mix, drums))
            present = [
                place
                for place, each in enumerate(decomposition.components)
                if each.first_frame < stop and first < each.stop_frame
            ]
            frames = np.arange(first, stop, 2)
            masks = np.array([decomposition.mask(np.arange(count) == place, frames).ravel() for place in present])
            products[np.ix_(present, present)] += (masks * power) @ masks.T
            with_drums[present] += masks @ shared
        return products, with_drums

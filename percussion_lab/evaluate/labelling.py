"""Whether labelling pays, by a simulated labeller who knows the true stems and follows the app's review order.

The labeller calls a component percussive if more than half of its energy is drums. As in the window, the model is
retrained after each label, and the order is worked out again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.classifier import StemLabelled
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.learn.components.classifier import Example, Model, ModelSettings, default_model_settings, train
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.methods.guided import bare_mask
from percussion_lab.separate.predictions import confidences, drum_weights, review_order
from percussion_lab.separate.separation import render_whole

LABEL_COUNTS = (0, 1, 3, 5, 10)
EARLIER_SONG_COUNTS = (0, 1, 2, 4, 8)


@dataclass(frozen=True, eq=False)
class Session:
    """The labels that one song got, and the drums' weights before the first and after each."""

    labels: list[Example]
    weights: list[np.ndarray]


@dataclass(frozen=True)
class SongResult:
    """Drum SDRs and the classifier's error on one song."""

    song: str
    bare_mask_db: float
    """NaN for a method without a guide."""
    labelled_db: tuple[float, ...]
    """After each of `LABEL_COUNTS` labels."""
    all_labels_db: float
    later_db: tuple[float, ...]
    """With no labels of its own, after ten labels on each of `EARLIER_SONG_COUNTS` other songs, as far as there are."""
    later_errors: tuple[float, ...]


def label_song(song: StemLabelled, method: str, settings: ModelSettings, count: int) -> Session:
    """Give `count` labels, starting from the bundled model."""
    decomposition, examples = song.decomposition, song.examples
    done: list[int] = []
    weights = []
    for _ in range(count + 1):
        confidence = confidences(decomposition, train(method, [examples[index] for index in done], settings))
        weights.append(drum_weights(decomposition, confidence, settings.threshold))
        weights[-1][done] = song.shares[done] > 0.5
        done += [index for index in review_order(decomposition, confidence, settings.threshold) if index not in done][
            :1
        ]
    return Session([examples[index] for index in done[:count]], weights)


def simulate(
    songs: Sequence[SongFolder],
    method: str,
    changes: Mapping[str, object] | None = None,
    progress: Progress = no_progress,
) -> list[SongResult]:
    """Label each song alone; then meet each as the next song, after those before it in the list, taken as a ring."""
    settings = default_model_settings(method)
    labelled, sessions = [], []
    for index, folder in enumerate(songs):
        watch = within(progress, 0.6 * index / len(songs), 0.6 * (index + 1) / len(songs))
        labelled.append(StemLabelled.of(folder.name, folder.load(), method, changes, watch))
        sessions.append(label_song(labelled[-1], method, settings, LABEL_COUNTS[-1]))
    results = []
    for index, folder in enumerate(songs):
        progress(0.6 + 0.4 * index / len(songs), "Scoring")
        models = [
            train(method, [label for back in range(count) for label in sessions[index - 1 - back].labels], settings)
            for count in EARLIER_SONG_COUNTS
            if count < len(songs)
        ]
        results.append(_score(labelled[index], folder.load(), sessions[index], models, settings.threshold))
    return results


def _score(
    song: StemLabelled, stems: TrueStems, session: Session, later_models: Sequence[Model], threshold: float
) -> SongResult:
    decomposition = song.decomposition
    truth = song.shares > 0.5
    known: dict[bytes, float] = {}

    def score(weights: np.ndarray) -> float:
        if (key := weights.tobytes()) not in known:
            known[key] = sdr_db(stems.drums.samples, render_whole(decomposition, stems.mix, weights).samples)
        return known[key]

    later = [confidences(decomposition, model) for model in later_models]
    return SongResult(
        song.song,
        np.nan if decomposition.guide is None else score(bare_mask(decomposition)),
        tuple(score(session.weights[count]) for count in LABEL_COUNTS),
        score(truth),
        tuple(score(drum_weights(decomposition, confidence, threshold)) for confidence in later),
        tuple(float(((confidence > threshold) != truth).mean()) for confidence in later),
    )

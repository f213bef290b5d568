"""Learns the prior subspaces of FitzGerald, Lawlor and Coyle's section III."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import SongFolder
from percussion_lab.dsp.psa import PRIORS_FILE, Priors, stroke_subspace
from percussion_lab.dsp.stft import Stft
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.hits.takes import Source
from percussion_lab.training.synth.kits import RATE, find_instruments, hit_class, load_stroke
from percussion_lab.transcribe.hit import DRUMS

CLUSTERS = 3
_STFT = Stft(4096, 512, RATE)
_STROKE_S = 0.3
_CLEAR_S = 0.1
_STROKES_PER_SONG = 20


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe of the bundled priors: the soft, the middle and the loud stroke of every sampled acoustic drum."""
    instruments = [each for each in find_instruments(data / "drum-hits") if not each.electronic]
    subspaces: dict[str, list[np.ndarray]] = {drum: [] for drum in DRUMS}
    for index, instrument in enumerate(instruments):
        progress(index / len(instruments), instrument.kit)
        if (drum := hit_class(instrument.drum)) in DRUMS and instrument.drum != "snare-off":
            chosen = {instrument.strokes[place] for place in (0, len(instrument.strokes) // 2, -1)}
            subspaces[drum] += [_subspace(load_stroke(path)[: int(_STROKE_S * RATE)]) for path in sorted(chosen)]
    cluster(subspaces).save(output / PRIORS_FILE)


def priors_of_songs(songs: Sequence[SongFolder], progress: Progress = no_progress) -> Priors:
    """Learn priors from the strokes in the songs' drum stems that sound alone, or if none does, under a hi-hat."""
    alone: dict[str, list[np.ndarray]] = {drum: [] for drum in DRUMS}
    under_hihat: dict[str, list[np.ndarray]] = {drum: [] for drum in DRUMS}
    for index, song in enumerate(songs):
        progress(index / len(songs), song.name)
        source = Source.load(song)
        times_s, drums = np.array([hit.time_s for hit in source.hits]), np.array([hit.drum for hit in source.hits])
        for drum in DRUMS:
            own = np.flatnonzero(drums == drum)
            for place in own[:: len(own) // _STROKES_PER_SONG + 1]:
                company = set(drums[np.abs(times_s - times_s[place]) < _CLEAR_S]) - {drum}
                stroke = source.drums[max(0, int(times_s[place] * RATE)) :][: int(_CLEAR_S * RATE)]
                if company <= {"hihat"} and stroke.any():
                    (under_hihat if company else alone)[drum].append(_subspace(stroke))
    return cluster({drum: alone[drum] or under_hihat[drum] for drum in DRUMS})


def cluster(subspaces: Mapping[str, Sequence[np.ndarray]], clusters: int = CLUSTERS) -> Priors:
    """For each drum, the centre of the largest k-means cluster of its strokes' subspaces."""
    from sklearn.cluster import KMeans

    spectra = []
    for drum in DRUMS:
        if not subspaces[drum]:
            raise LabError(f"there is no {drum} stroke that sounds clear of the other drums to learn from")
        rows = np.array(subspaces[drum])
        found = KMeans(min(clusters, len(np.unique(rows, axis=0))), n_init=10, random_state=0).fit(rows)
        centre = found.cluster_centers_[np.bincount(found.labels_).argmax()]
        spectra.append(centre / np.linalg.norm(centre))
    return Priors(_STFT.frequencies_hz, np.array(spectra, np.float32))


def _subspace(stroke: np.ndarray) -> np.ndarray:
    return stroke_subspace(_STFT.magnitudes(Audio(stroke, RATE)))

"""One figure on real sound for each default and each paper's main method. Each bound lies a little under it."""

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.separation import Separator
from percussion_lab.evaluate.transcription import match
from percussion_lab.learn.instruments.model import BUNDLED_SETTINGS, FEATURE_SETS, SubsetClassifier
from percussion_lab.progress import no_progress
from percussion_lab.transcribe.hit import DRUMS, confident
from percussion_lab.transcribe.hit_files import read_hits

LENGTH_S = 12


@pytest.fixture(scope="module")
def song(shared_data):
    return SongFolder(shared_data / "enst" / "enst-disco-108")


@pytest.fixture(scope="module")
def stems(song):
    whole = song.load()
    return TrueStems(*(Audio(stem.block(0, LENGTH_S * stem.rate), stem.rate) for stem in (whole.drums, whole.rest)))


@pytest.mark.parametrize(
    ("method", "least_db"),
    [(methods.DEFAULT_SEPARATOR, 11.0), ("nmf-svm", 9.8), ("wiener", 7.5), ("tfs", 7.5), ("smooth-sparse", 7.6)],
)
def test_a_separator_keeps_its_sdr(song, stems, method, least_db):
    drums = Separator.parse(method).drums(song, stems, 0, no_progress)
    assert sdr_db(stems.drums.samples, drums.samples) > least_db


@pytest.mark.parametrize(
    ("method", "least_f"), [(methods.DEFAULT_TRANSCRIBER, 0.91), ("svm-fusion", 0.78), ("psa", 0.76)]
)
def test_a_transcriber_keeps_its_f_measure(song, stems, method, least_f):
    truth = [hit for hit in read_hits(song.hits_path) if hit.time_s < LENGTH_S and hit.drum in DRUMS]
    assert match(truth, confident(methods.transcribe(stems.mix, method))).mean_f > least_f


def test_the_instrument_recipe_keeps_its_accuracy_on_recordings_left_out(shared_data):
    folders = sorted((shared_data / "instruments").iterdir())
    paths = [path for folder in folders for path in sorted(folder.glob("*.ogg"))[::2]]
    rows = np.array([FEATURE_SETS[BUNDLED_SETTINGS.features].measure(read_audio(path), no_progress) for path in paths])
    labels = np.array([folders.index(path.parent) for path in paths])
    test = np.arange(len(paths)) % 3 == 0
    model = SubsetClassifier.fit(rows[~test], labels[~test], BUNDLED_SETTINGS)
    assert np.mean(model.similarities(rows[test]).argmax(axis=1) == labels[test]) >= 0.94

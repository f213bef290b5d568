"""The trials on training songs by which the settings of the papers' methods are chosen.

python tests/benchmarks/paper_settings.py DATA [--cache DIR] [--only METHOD...]

Separators get the middle 8 s, in mono, of every second song of songs/train and songs/more. What they learn is learned
from other artists' songs, unless the row says otherwise. Transcribers get the annotated training songs.
"""

import argparse
import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab import methods
from percussion_lab.evaluate.papers.cache import ResultCache
from percussion_lab.evaluate.papers.intervals import mean_of
from percussion_lab.evaluate.papers.measurements import Measurements, Mixing, Task, column, success_rate
from percussion_lab.evaluate.separation import Separator
from percussion_lab.evaluate.tables import text_table
from percussion_lab.progress import no_progress
from percussion_lab.separate.methods import nmpcf, wiener
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.folders import cache_folder
from percussion_lab.training.nmpcf_drums import solo_spectra
from percussion_lab.training.wiener_templates import learn_templates, training_frames
from percussion_lab.transcribe.hit import confident

AS_MIXED, EQUAL = (Mixing(8, mono=True, drums_db=levels_db) for levels_db in ((-10, 0), (0, 0)))
PLAIN, ENHANCED = "wiener:enhanced=false", "wiener:sustained_template=false"
SEPARATORS = [
    "no separation",
    *(f"{PLAIN},beta={beta}" for beta in (0.5, 1, 1.5)),
    *(f"{ENHANCED},beta={beta}" for beta in (0, 0.25, 0.5, 1)),
    *(f"{ENHANCED} @ {given}" for given in ("4 kits", "own drums", "own music")),
    f"{PLAIN} @ own stems",
    "wiener:beta=0.5",
    "wiener",
    "wiener:window_switching=false",
    "noise-subspace:exact_bands=0",
    "noise-subspace",
    "tfs:height=2.5",
    "tfs",
    "tfs @ hits of the true drums",
    "tfs:height=2.5 @ hits of the true drums",
    "spectral-modulation",
    "spectral-modulation:window=4096",
    "spectral-modulation:rise_db=6",
    "spectral-modulation:rise_db=6,power=0.5",
    "median",
    "median:window=4096,hop=1024,harmonic_frames=17,percussive_bins=17",
    "diffusion:window=2048,balance=0.3,compression=0.3,binary=true",
    "diffusion:window=4096",
    "diffusion",
    "nmpcf:nmf.beta=2",
    "nmpcf:nmf.harmonic=30",
    "nmpcf",
]
TRANSCRIBERS = [
    "psa:song_share=0,threshold=0.45",
    "psa:threshold=0.45",
    "psa",
    "psa:threshold=0.65,hihat_threshold=0.22",
    "subband-isa:threshold=0.45,hihat_threshold=0.15",
    "subband-isa",
]


class Learner:
    """Learns from the half of the artists that a song is not by."""

    def __init__(self, songs):
        artists = sorted({song.artist for song in songs})
        self.half = {song: artists.index(song.artist) % 2 for song in songs}
        self.frames = functools.cache(lambda song: training_frames([song], no_progress))
        self.templates = functools.cache(self._templates)
        self.solo = functools.cache(lambda songs: solo_spectra(songs, no_progress))

    def others(self, song):
        return tuple(other for other in self.half if self.half[other] != self.half[song])

    def _templates(self, songs):
        frames = [self.frames(song) for song in songs]
        return learn_templates({key: np.concatenate([each[key] for each in frames]) for key in frames[0]})


@dataclass
class Trial:
    """A row of `SEPARATORS`, and after an @ what it is given."""

    name: str
    learner: Learner

    def drums(self, song, stems, drums_db, progress):
        text, _, given = self.name.partition(" @ ")
        row = Separator.parse(text)
        settings = methods.SEPARATORS[row.method].settings(row.settings)
        others = self.learner.others(song)
        if row.method == "wiener":
            drums = {"own drums": (song,), "own stems": (song,), "4 kits": others[::4][:4]}.get(given, others)
            music = (song,) if given in ("own music", "own stems") else others
            templates = {key: rows for key, rows in self.learner.templates(music).items() if key[0] == "music"}
            return wiener.wiener_drums(stems.mix, self.learner.templates(drums) | templates, settings)
        if row.method == "nmpcf":
            parts = nmpcf.separate(stems.mix, settings, solo=self.learner.solo(others)).separation
            return render_whole(parts, stems.mix, np.array([part.fixed_class for part in parts.components]))
        hits = confident(methods.transcribe(stems.drums, "svm-fusion"))
        return methods.analyse(stems.mix, row.method, row.settings, hits=hits).separation.drums


def separator_table(measurements, rows):
    songs = measurements.songs("songs/train", "songs/more")
    learner = Learner(songs)

    def task(row):
        text, _, given = row.partition(" @ ")
        plain = measurements.separation(text)
        if plain.group in ("wiener", "nmpcf") or given:
            return Task(plain.group, [plain.key, "trial", given], measurements.separation(Trial(row, learner)).measure)
        return plain

    mixed, equal = measurements.run({row: task(row) for row in rows}, songs[::2], [AS_MIXED, EQUAL])
    figures = [(mixed, "sdr_db"), (mixed, "projected_sdr_db"), (equal, "sdr_db"), (equal, "projected_sdr_db")]
    lines = [[row, *(mean_of(column(results[row], name)).value for results, name in figures)] for row in rows]
    return text_table(["row", "SDR, as mixed", "projected", "SDR, equally loud", "projected"], lines)


def transcriber_table(measurements, rows):
    def task(row):
        method, _, changes = row.partition(":")
        return measurements.transcription(method, dict(each.split("=") for each in changes.split(",") if each))

    equal = (0, 0)
    mixings = [Mixing(), Mixing(drums_db=equal), Mixing(rest_db=-np.inf), Mixing(drums_db=equal, drums_stop=0.5)]
    songs = measurements.songs("songs/train", annotated=True)
    *whole, halved = measurements.run({row: task(row) for row in rows}, songs, mixings)
    lines = [
        [
            row,
            *(success_rate(column(results[row], "counts")) for results in whole),
            sum(int((result["places"] > 0.51).sum()) for result in halved[row]),
        ]
        for row in rows
    ]
    return text_table(["success, %", "as mixed", "equally loud", "drums alone", "hits after the drums stop"], lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, default=cache_folder() / "papers")
    parser.add_argument("--only", nargs="+", default=[""], metavar="METHOD")
    arguments = parser.parse_args()
    measurements = Measurements(arguments.data, ResultCache(arguments.cache))
    for table, rows in ((separator_table, SEPARATORS), (transcriber_table, TRANSCRIBERS)):
        if chosen := [row for row in rows if row.startswith(tuple(arguments.only))]:
            print(table(measurements, chosen), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

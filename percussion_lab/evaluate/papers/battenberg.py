"""Battenberg's comparison of NMF routines (section 6.1), his future work (6.4), and his onset picker (4.3)."""

import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.dsp.onsets import OnsetSettings, detect_onsets
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.evaluate.onsets import OnsetScore, annotated_clips
from percussion_lab.evaluate.papers.battenberg_classifier import classification
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import claims_table, mean_of, number, pooled
from percussion_lab.evaluate.papers.measurements import NO_SEPARATION, Measurements, Mixing, Task, column
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.components.classifier import default_model_settings, train
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.predictions import confidences, drum_weights
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.separation import render_whole

_METHOD = "nmf-svm"
_ROUTINES = {
    # ours: the paper's name, and its mean time in seconds
    "bands": ("1, band-grouped and interpolative", 41.1),
    "onset-peaks": ("2, preconditioned on onset-peaks", 37.3),
    "full": ("3, on all bins", 90.9),
}
_FUTURE_WORK: dict[str, dict[str, object]] = {
    "the defaults": {},
    "`shared_components=12`": {"shared_components": 12},
    "`stereo=true`": {"stereo": True},
}
_RISES = {"last-onset": "the lowest point since the last onset", "local-minimum": "the trailing local minimum"}


def section(measurements: Measurements) -> str:
    """All of the paper's comparisons."""
    return "\n\n".join(part(measurements) for part in (_routines, classification, _future_work, _onsets))


def _task(measurements: Measurements, changes: Mapping[str, object]) -> Task:
    """The SDR with stem-derived labels and with the bundled classifier's, and the analysis's processor time."""

    def measure(song: SongFolder, stems: TrueStems) -> dict[str, float]:
        started_s = time.process_time()
        parts = methods.analyse(stems.mix, _METHOD, changes).separation
        found = {"cpu_s": time.process_time() - started_s}
        assert isinstance(parts, Decomposition)
        settings = default_model_settings(_METHOD)
        weights = {
            "labelled_db": drum_shares(parts, stems.mix, stems.drums) > 0.5,
            "classified_db": drum_weights(parts, confidences(parts, train(_METHOD, [], settings)), settings.threshold),
        }
        for name, own in weights.items():
            found[name] = sdr_db(stems.drums.samples, render_whole(parts, stems.mix, own).samples)
        return found

    return Task(_METHOD, ["labelled", measurements.method_key(methods.SEPARATORS, _METHOD, changes)], measure)


def _routines(measurements: Measurements) -> str:
    songs = measurements.songs("songs/test")
    plain = {"nmf.tuned": False, "resynthesis": "direct"}
    tasks = {routine: _task(measurements, plain | {"nmf.routine": routine}) for routine in _ROUTINES}
    tasks["tuned"] = _task(measurements, {})
    (results,) = measurements.run(tasks | {"none": measurements.separation(NO_SEPARATION)}, songs, [Mixing(10, True)])
    snrs = {name: column(results[name], "labelled_db") for name in tasks}
    shares = {name: column(results[name], "cpu_s") / column(results["full"], "cpu_s") for name in tasks}
    titles = {
        routine: (title, number(time_s / _ROUTINES["full"][1], 2)) for routine, (title, time_s) in _ROUTINES.items()
    }
    titles["tuned"] = ("1, tuned and with masks: our default", "")
    rows = [[*titles[name], mean_of(shares[name]).text(2), mean_of(snrs[name]).text(2)] for name in tasks]
    rows.append([NO_SEPARATION, "", "", mean_of(column(results["none"], "sdr_db")).text(2)])
    claims = [
        ("1 takes less time than 3", "0.55", mean_of(1 - shares["bands"])),
        ("2 takes less time than 1", "0.04, not significant", mean_of(shares["bands"] - shares["onset-peaks"])),
        ("1 separates better than 3", "6 of 8 songs, not significant", mean_of(snrs["bands"] - snrs["full"])),
        ("1 separates better than 2", "not significant", mean_of(snrs["bands"] - snrs["onset-peaks"])),
    ]
    return f"""### The three NMF routines: section 6.1

The paper has 10 s of each of 8 songs from MTG MASS, with the percussive components chosen by ear; it plots their SNR
and gives no number. We have the middle 10 s of the {len(songs)} songs of `songs/test` in mono, with stem-derived
labels. The routines run with the paper's plain updates and direct resynthesis. Time is the processor's for the whole
analysis, as a share of routine 3's. Routine 1 separates better than 3 in {np.sum(snrs["bands"] > snrs["full"])} of our
songs.

{text_table(["routine", "the paper's time", "our time", "our SNR in dB"], rows)}

{claims_table(claims, "share of the time or dB", 2)}"""


def _future_work(measurements: Measurements) -> str:
    songs = measurements.songs("songs/test", "whole")
    tasks = {name: _task(measurements, changes) for name, changes in _FUTURE_WORK.items()}
    tasks[NO_SEPARATION] = measurements.separation(NO_SEPARATION)
    (results,) = measurements.run(tasks, songs, [Mixing()])
    default = results["the defaults"]
    rows = []
    for name in _FUTURE_WORK:
        cells = [name]
        for labels in ("labelled_db", "classified_db"):
            sdrs = column(results[name], labels)
            gain = mean_of(sdrs - column(default, labels)).text(2) if _FUTURE_WORK[name] else ""
            cells += [number(sdrs.mean(), 2), gain]
        rows.append(cells)
    none = number(column(results[NO_SEPARATION], "sdr_db").mean(), 2)
    rows.append([NO_SEPARATION, none, "", none, ""])
    return f"""### Its future work: section 6.4

The paper expects a gain from drum spectra that a song's sections share, and from a stereo spectrogram, and measures
neither. Both are [settings of `nmf-svm`](nmf-svm.md#shared-spectra-and-stereo). SDR in dB on the {len(songs)}
songs of `songs/test` and `whole`; a song of one section, or in mono, gains nothing from the one or the other.

{text_table(["setting", "stem-derived labels", "gain", "bundled classifier", "gain"], rows)}"""


def _onsets(measurements: Measurements) -> str:
    clips = [(path, times) for path, times in annotated_clips(measurements.data / "onsets").items() if times]

    def counts(path: Path, annotation: Path, settings: OnsetSettings) -> np.ndarray:
        def measure() -> Arrays:
            audio = read_audio(path)
            reference_s = read_onsets(annotation, audio.duration_s, audio.rate)
            score = OnsetScore.of(reference_s, detect_onsets(audio, settings).times_s)
            return {"counts": np.array([len(score.errors_s), score.detected, score.annotated])}

        key = [measurements.cache.contents([path, annotation]), settings.to_dict()]
        return measurements.cache.get("onsets", key, measure)["counts"]

    def f_measure(own: np.ndarray) -> float:
        found, detected, annotated = own.sum(axis=0)
        return 200 * found / max(detected + annotated, 1)

    ours, papers = (np.array([counts(*clip, OnsetSettings(rise_from=rise)) for clip in clips]) for rise in _RISES)
    rows = []
    for (rise, words), own in zip(_RISES.items(), (ours, papers), strict=True):
        found, *totals = own.sum(axis=0)
        rows.append([f"{words}: `{rise}`", *(100 * found / np.maximum(totals, 1)).tolist(), f_measure(own)])
    lead = pooled(lambda chosen: f_measure(ours[chosen]) - f_measure(papers[chosen]), len(clips))
    return f"""### The onset picker: section 4.3

The paper measures a peak's rise from the trailing local minimum, and gives no accuracy. Our default for the setting
`onsets.rise_from` is the other reading. On the {len(clips)} clips of `onsets`, within 50 ms and in percent, it leads by
{lead.text()} points of F.

{text_table(["a rise is measured from", "precision", "recall", "F"], rows, decimals=1)}"""

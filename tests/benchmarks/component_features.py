"""Whether further features lower the component classifier's equal error rate, with artists kept apart.

python tests/benchmarks/component_features.py DATA

The candidates look at the mix around a component, which the paper's 26 hardly do.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from percussion_lab import methods
from percussion_lab.dsp.bands import integer_mel_bands
from percussion_lab.dsp.running_median import running_median
from percussion_lab.evaluate.papers.battenberg_classifier import EXCERPT, Components
from percussion_lab.evaluate.papers.cache import ResultCache
from percussion_lab.evaluate.papers.measurements import Measurements, Task
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.components.classifier import default_model_settings
from percussion_lab.store.folders import cache_folder

STEP, REACH = 4, 8


def shares(rows):
    return rows / (rows.sum(axis=1, keepdims=True) + 1e-30)


def likeness(first, second):
    return np.corrcoef(first, second)[: len(first), len(first) :]


def median_along_rows(rows):
    return running_median(np.pad(rows, [(0, 0), (REACH, REACH)], "edge"), REACH)


def candidates(song, stems):
    decomposition = methods.analyse(stems.mix, "nmf-svm").separation
    bands = integer_mel_bands(decomposition.frequencies_hz, 512)
    mix = bands.mean(decomposition.stft.magnitudes(stems.mix, step=STEP))
    spectra = bands.mean(np.array([part.spectrum for part in decomposition.components]))
    gains = np.array([part.gain[::STEP] for part in decomposition.components])
    where, when = shares(spectra**2 * bands.widths), shares(gains**2)
    sustained, broad = median_along_rows(mix.T).T, median_along_rows(mix)
    octaves = np.log2(bands.centres_hz + 20)
    median_mask = (when @ (broad**2 / (broad**2 + sustained**2 + 1e-20)) * where).sum(axis=1)
    neighbours = shares(np.maximum(likeness(gains, gains), 0) ** 2 * (1 - np.eye(len(gains))))
    return {
        "the median filters' mask on it": median_mask,
        "that of the components that sound with it": neighbours @ median_mask,
        "the mix's transient share": (when @ np.maximum(1 - sustained / (mix + 1e-12), 0) * where).sum(1),
        "its gain's correlation with the treble": likeness(gains, mix[:, bands.centres_hz > 5000].sum(axis=1))[:, 0],
        "its gain's speed": np.log(np.square(np.diff(gains)).sum(axis=1) / np.square(gains).sum(axis=1)),
        "its centroid in octaves": where @ octaves,
        "its spread in octaves": np.sqrt(np.maximum(where @ octaves**2 - (where @ octaves) ** 2, 0)),
        "its spectrum's smoothness": (where * np.minimum(median_along_rows(spectra) / spectra, 1) ** 2).sum(axis=1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, default=cache_folder() / "papers")
    arguments = parser.parse_args()
    measurements = Measurements(arguments.data, ResultCache(arguments.cache))
    known = Components.of(measurements, "songs/train", "songs/more")
    task = Task("nmf-svm", ["candidates", measurements.method_key(methods.SEPARATORS, "nmf-svm", {})], candidates)
    found = measurements.run({"candidates": task}, known.songs, [EXCERPT])[0]["candidates"]
    further = np.vstack([np.column_stack(list(song.values())) for song in found])
    settings = default_model_settings("nmf-svm")
    svm = make_pipeline(MinMaxScaler(), SVC(C=settings.c, gamma=0.5 / settings.sigma**2))
    options = {"groups": known.artists, "cv": LeaveOneGroupOut(), "method": "decision_function"}
    papers, extended = (
        cross_val_predict(svm, rows, known.shares > 0.5, **options)
        for rows in (known.features, np.hstack([known.features, further]))
    )
    rows = [["the paper's 26", *known.row(papers)], [f"and {further.shape[1]} more", *known.row(extended)]]
    print(text_table(["features", "EER in percent", "clear components"], rows))
    print(f"\nThey lower it by {known.lead(extended, papers).text()} points.")


if __name__ == "__main__":
    main()

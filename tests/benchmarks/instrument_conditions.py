"""Accuracy of an instrument classifier with the default settings on sound unlike its training set.

python tests/benchmarks/instrument_conditions.py DATA/instruments

Altered recordings are cross-validated: each is classified by a model that was trained without it.
"""

import argparse
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.recordings import measure_recordings
from percussion_lab.evaluate.instruments import FOLDS
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.instruments.feature_search import FeatureSearch, held_out, nmf_classifier
from percussion_lab.learn.instruments.model import FEATURE_SETS, InstrumentSettings


def altered(folder):
    timbre, rng = FEATURE_SETS["timbre"], np.random.default_rng(0)

    def excerpt(length_s):
        return lambda audio, progress: timbre.measure(
            Audio(audio.block(0, round(length_s * audio.rate)), audio.rate), progress
        )

    def noisy(audio, progress):
        noise = rng.normal(size=audio.samples.shape) * audio.samples.std() * 10 ** (-30 / 20)
        return timbre.measure(Audio(audio.samples + noise, audio.rate), progress)

    measures = {
        "as recorded": timbre.measure,
        "sampled at 8 kHz": timbre.measure_narrow,
        "white noise 30 dB down": noisy,
        "first second": excerpt(1),
        "first quarter second": excerpt(0.25),
    }
    recordings = measure_recordings(folder, measures)
    labels, classifier = recordings.labels, nmf_classifier(InstrumentSettings().nmf)
    right = dict.fromkeys(measures, 0)
    for test in held_out(labels, FOLDS):
        for trained_on in ("as recorded", "sampled at 8 kHz"):
            known = recordings.rows[trained_on][~test]
            features = FeatureSearch(known, labels[~test], most_nodes=0).select(classifier).features
            for name, rows in recordings.rows.items():
                if (name == "sampled at 8 kHz") == (trained_on == "sampled at 8 kHz"):
                    answers = classifier(known[:, features], labels[~test], rows[test][:, features])
                    right[name] += np.sum(answers == labels[test])
    return [[name, f"{count / len(labels):.1%}"] for name, count in right.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(text_table(["sound", "accuracy"], altered(parser.parse_args().folder)))

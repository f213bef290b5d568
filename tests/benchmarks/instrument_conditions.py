"""Accuracy of the default instrument classifier on sound unlike its training set.

python tests/benchmarks/instrument_conditions.py DATA/instruments [--sound-font FluidR3_GM.sf2]

Altered recordings are cross-validated: each is classified by a model that was trained without it. With a General MIDI
sound font, FluidSynth also plays runs of four notes to the bundled model.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.recordings import measure_recordings
from percussion_lab.evaluate.instruments import FOLDS
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.instruments.feature_search import FeatureSearch, held_out, nmf_classifier
from percussion_lab.learn.instruments.model import FEATURE_SETS, InstrumentSettings, load_instrument_model

PROGRAMS = {  # General MIDI program, lowest note, highest note
    "bassoon": (70, 36, 70),
    "cello": (42, 36, 72),
    "flute": (73, 60, 93),
    "piano": (0, 36, 90),
    "saxophone": (65, 51, 80),
    "violin": (40, 55, 90),
}
RUNS = 10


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


def synthesised(sound_font):
    rng, song = np.random.default_rng(0), mido.MidiFile(ticks_per_beat=500)  # a tick is a millisecond
    track = song.add_track()
    for program, low, high in PROGRAMS.values():
        track.append(mido.Message("program_change", program=program))
        for note in rng.integers(low, high + 1, 4 * RUNS).tolist():
            track.append(mido.Message("note_on", note=note, velocity=int(rng.integers(50, 110)), time=200))
            track.append(mido.Message("note_off", note=note, time=800))
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "runs.mid"), Path(folder, "runs.wav")
        song.save(score)
        subprocess.run(["fluidsynth", "-niq", "-R0", "-C0", "-F", sound, sound_font, score], check=True)
        audio = read_audio(sound)
    model, length, lead = load_instrument_model(), 4 * audio.rate, audio.rate // 5
    runs = (audio.block(lead + run * length, lead + (run + 1) * length) for run in range(RUNS * len(PROGRAMS)))
    answers = np.array([next(iter(model.scores(Audio(run, audio.rate)))) for run in runs])
    return [sound_font.name, f"{np.mean(answers == np.repeat(list(PROGRAMS), RUNS)):.1%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sound-font", type=Path)
    arguments = parser.parse_args()
    rows = altered(arguments.folder) + ([synthesised(arguments.sound_font)] if arguments.sound_font else [])
    print(text_table(["sound", "accuracy"], rows))

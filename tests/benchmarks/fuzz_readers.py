"""Feeds damaged files to the readers of sound, archives, labels, onsets, hits, beats and receipts.

    python tests/benchmarks/fuzz_readers.py [--seconds 240] [--seed 0] [--keep DIR]

A reader may return or raise a `LabError` that names the file. Anything else is a failure, and the exit status is 1.
"""

import argparse
import collections
import dataclasses
import sys
import tempfile
import time
import traceback
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from sound_files import KINDS, ape_tag, mutants, picture_file, sweeps, with_id3

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.audio.metadata import Metadata
from percussion_lab.errors import LabError
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.store.analysis_file import read_analysis
from percussion_lab.store.label_csv import read_labels, write_labels
from percussion_lab.store.results import RECEIPT, plan
from percussion_lab.store.song import Song, sound_id
from percussion_lab.transcribe.beat_files import read_beats
from percussion_lab.transcribe.hit_files import read_hits, write_midi

FIXTURES = Path(__file__).parents[1] / "fixtures"
ONSETS = ["0.0\t0.0\ta\n0.6\t0.6\tb\n", ",time_ms,label\n0,0,a\n1,600,b\n", 'Title\ntime;x\n0,5;"a"\n0:01,2;b\n']
HITS = ["0.0\tkick\n0.6\tsnare+hihat\n", ",time_ms,drum\n0,0,36\n1,600,Closed Hi-Hat\n", "Title\n0,5;0,5;KD\n"]
TOKENS = [*(bytes([byte]) for byte in b",;\t\n\r\"'-.:e#\0 9"), b"1e999", b"nan", b"9" * 400, b"\xff\xfe", b"\\u0000"]
BATCH = 10


def sound(path):
    """Whatever was read must also be writable as a stem, tags and all."""
    Song.at(path)
    audio = read_audio(path, warn=False)
    sound_id(path, audio)
    assert len(audio) and np.isfinite(audio.samples).all()
    if audio.metadata != Metadata():
        fitting = [name for name, each in ENCODINGS.items() if audio.channels <= (each.most_channels or 32)]
        encoding = fitting[path.stat().st_size % len(fitting)]
        write_audio(path.with_name("stem"), dataclasses.replace(audio, samples=audio.samples[:500]), encoding)


def labels(path):
    write_labels(path.with_name("again.csv"), read_labels(path))


def receipt(path):
    (path.parent / "song").mkdir(exist_ok=True)
    (path.parent / "song" / RECEIPT).write_bytes(path.read_bytes())
    plan([path.with_name("song.wav")], path.parent)


def originals(folder):
    """By reader, the sound files or texts to start from."""
    samples = sweeps(0.15)
    path = folder / "original"
    sounds = [kind.write(path, samples, 48000).read_bytes() for kind in KINDS.values()]
    metadata = Metadata({"title": "Café", "date": "1999-01-02", "track": "3", "bpm": "90"}, picture_file(), None, 99)
    for encoding in ENCODINGS:
        write_audio(path, Audio(samples[:500], 48000, metadata=metadata), encoding)
        sounds.append(path.read_bytes())
    tag = ape_tag({"Title": "Song", "Cover Art (Front)": b"a.png\0" + picture_file()})
    path.write_bytes(KINDS["mp3"].write(path, samples, 48000).read_bytes() + tag)
    sounds += [path.read_bytes(), with_id3(path, 200).read_bytes()]
    write_midi(path, read_hits(FIXTURES / "released-cf69c27" / "hits.txt"))
    return {
        "sound": (sound, sounds),
        "archive": (read_analysis, [(FIXTURES / "analysis-1.npz").read_bytes()]),
        "labels": (labels, [(FIXTURES / "labels-1.csv").read_bytes()]),
        "onsets": (lambda path: read_onsets(path, 10, 44100), [text.encode() for text in ONSETS]),
        "hits": (read_hits, [text.encode() for text in HITS]),
        "MIDI": (read_hits, [path.read_bytes()]),
        "beats": (read_beats, [b"0.5\t1\n1.0\t2\n1.5\t1\n", b"time;beat\n0,5;1\n1,0;2\n"]),
        "receipt": (receipt, [(FIXTURES / "receipt-1.json").read_bytes()]),
    }


def damaged(data, random):
    """Cut, changed and holed copies; half of them also get marks that mean something to a parser."""
    for number, mutant in enumerate(mutants(data, BATCH, int(random.integers(1 << 32)))):
        copy = bytearray(mutant)
        for _ in range(random.integers(1, 4) * (number % 2)):
            place = random.integers(len(copy) + 1)
            copy[place : place + random.integers(2)] = TOKENS[random.integers(len(TOKENS))]
        yield bytes(copy)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=240, help="of processor time, half of it for sound")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the files that fail")
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    failures = 0
    print("| reader | files | read | refused | failed | slowest, s |\n| --- | ---: | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "mutant")
        readers = originals(Path(scratch))
        for name, (read, files) in readers.items():
            counts = collections.Counter()
            slowest_s = 0.0
            deadline = time.process_time() + arguments.seconds / (2 if name == "sound" else 2 * (len(readers) - 1))
            while time.process_time() < deadline:
                for data in damaged(files[counts.total() // BATCH % len(files)], random):
                    path.write_bytes(data)
                    began = time.process_time()
                    outcome = attempt(read, path)
                    slowest_s = max(slowest_s, time.process_time() - began)
                    counts[outcome] += 1
                    if outcome == "failed" and arguments.keep:
                        arguments.keep.mkdir(parents=True, exist_ok=True)
                        (arguments.keep / f"{name}-{counts.total()}").write_bytes(data)
            figures = " | ".join(str(counts[outcome]) for outcome in ("read", "refused", "failed"))
            print(f"| {name} | {counts.total()} | {figures} | {slowest_s:.2f} |", flush=True)
            failures += counts["failed"]
    return int(failures > 0)


def attempt(read, path):
    try:
        read(path)
    except Exception as error:
        if isinstance(error, LabError) and str(error).startswith(f"{path}: "):
            return "refused"
        traceback.print_exc()
        return "failed"
    return "read"


if __name__ == "__main__":
    sys.exit(main())

"""How much processor time and memory it takes to refuse a file that is past a limit.

    python tests/benchmarks/oversized_files.py

Each must be refused within a second and 200 MB, or the exit status is 1. Each runs in its own process, on Linux.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.store.analysis_file import read_analysis
from percussion_lab.store.label_csv import read_labels
from percussion_lab.store.song import Song
from percussion_lab.transcribe.beat_files import read_beats
from percussion_lab.transcribe.hit_files import read_hits

TEXT_READERS = {
    "labels": read_labels,
    "hits": read_hits,
    "onsets": lambda path: read_onsets(path, 10, 44100),
    "beats": read_beats,
}


def repeated(path, piece, megabytes):
    with path.open("wb") as file:
        file.writelines(piece * (1_000_000 // len(piece)) for _ in range(megabytes))
    return path


def zeros(path, start, size):
    path.write_bytes(start)
    os.truncate(path, size)
    return path


def packed_zeros(path, megabytes):
    archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("header.npy", "w") as entry:
        entry.writelines(bytes(1_000_000) for _ in range(megabytes))
    return path


def cases(folder):
    texts = {
        "255 MB of blank lines": repeated(folder / "blank", b"\n", 255),
        "1 MB of blank lines": repeated(folder / "short", b"\n", 1),
        "a line of 60 MB": repeated(folder / "line", b"1,", 60),
    }
    for what, path in texts.items():
        yield from ((what, name, read, path) for name, read in TEXT_READERS.items())
    yield "20 GB of zeros", "sound", Song.at, zeros(folder / "huge.wav", b"", 20 * 10**9)
    yield "2 GB", "MIDI", read_hits, zeros(folder / "huge.mid", b"MThd", 2 * 10**9)
    archive = packed_zeros(folder / "packed.npz", 500)
    yield "500 MB packed into 2", "analysis", read_analysis, archive
    yield "500 MB packed into 2", "guide", load_guide, archive


def measure(read, path, what):
    """Exits with 0 if the file was refused within the bounds."""
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    began = time.process_time()
    try:
        read(path)
        message = ""
    except LabError as error:
        message = str(error).removeprefix(f"{path}: ")
    seconds = time.process_time() - began
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / 1000
    print(f"| {what} | {seconds:.2f} | {megabytes:.0f} | {message or 'not refused'} |", flush=True)
    sys.exit(not (message and seconds < 1 and megabytes < 200))


def main():
    print("| file | read as | seconds | MB | message |\n| --- | --- | ---: | ---: | --- |", flush=True)
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        for what, name, read, path in cases(Path(scratch)):
            child = multiprocessing.get_context("fork").Process(target=measure, args=(read, path, f"{what} | {name}"))
            child.start()
            child.join()
            failures += bool(child.exitcode)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

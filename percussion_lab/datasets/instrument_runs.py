"""Runs of four notes of six instruments, played by the General MIDI sample libraries that Debian packages.

MuseScore General is left out. It takes its strings and winds from Fluid R3 and its piano from the library of
``DATA/instruments``, so it would be on both sides of a test that leaves one source out.
"""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.recordings import Measure, Recordings, measure_recordings, stacked
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within

RATE = 22050
RECORDED = "recordings"
PROGRAMS = {
    # class: its General MIDI programs, each with the instrument's lowest and highest usual key
    "bassoon": ((70, 34, 72),),
    "cello": ((42, 36, 76),),
    "flute": ((73, 60, 96),),
    "piano": ((0, 30, 96),),
    "saxophone": ((64, 56, 86), (65, 49, 80), (66, 44, 75)),
    "violin": ((40, 55, 96),),
}
_RUNS = 36  # of each class by each library
_NOTES, _RUN_MS, _LEAD_MS = 4, 5000, 100


@dataclass(frozen=True)
class Library:
    """A SoundFont, or the configuration of a set of patches, and the packages that install it and its player."""

    path: Path
    packages: str

    def check(self) -> None:
        """Raise unless it can be played here."""
        if not (self.path.is_file() and shutil.which(self.command(Path(), Path())[0])):
            raise LabError(f"{self.path}: it or its player is missing; install Debian's {self.packages}")

    def command(self, score: Path, sound: Path) -> list[str | Path]:
        """What plays the MIDI file `score` into the WAV file `sound`, without effects."""
        if self.path.suffix == ".sf2":
            return ["fluidsynth", "-niq", "-R0", "-C0", "-O", "float", "-r", str(RATE), "-F", sound, self.path, score]
        dry = ["-EFreverb=d", "-EFchorus=d", "--preserve-silence"]
        return ["timidity", "-c", self.path, *dry, "-s", str(RATE), "-OwM", "-o", sound, score]


LIBRARIES = {
    "Fluid R3": Library(Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"), "fluid-soundfont-gm fluidsynth"),
    "TimGM6mb": Library(Path("/usr/share/sounds/sf2/TimGM6mb.sf2"), "timgm6mb-soundfont fluidsynth"),
    "Csound GM": Library(Path("/usr/share/sounds/sf2/sf_GMbank.sf2"), "csound-soundfont fluidsynth"),
    "FreePats": Library(Path("/etc/timidity/freepats.cfg"), "freepats timidity"),
}


def measure_sources(folder: Path, measures: Mapping[str, Measure], progress: Progress = no_progress) -> Recordings:
    """The recordings in `folder`, which has the classes of `PROGRAMS`, and runs played by each of `LIBRARIES`."""
    for library in LIBRARIES.values():
        library.check()
    share = 1 / (len(LIBRARIES) + 1)
    recorded = measure_recordings(folder, measures, within(progress, 0, share))
    if recorded.skipped:
        raise LabError(recorded.skipped[0])
    if recorded.classes != tuple(PROGRAMS):
        raise LabError(f"{folder}: its sub-folders must be {', '.join(PROGRAMS)}")
    rows = {key: list(values) for key, values in recorded.rows.items()}
    labels = recorded.labels.tolist()
    sources = [RECORDED] * len(labels)
    for seed, (source, library) in enumerate(LIBRARIES.items()):
        for done, (name, sound) in enumerate(played_runs(library, _RUNS, seed)):
            progress(share * (seed + 1 + done / (_RUNS * len(PROGRAMS))), source)
            for key, measure in measures.items():
                rows[key].append(measure(sound, no_progress))
            labels.append(recorded.classes.index(name))
            sources.append(source)
    tables = {key: stacked(values) for key, values in rows.items()}
    return Recordings(recorded.classes, np.array(labels), tables, (), np.array(sources))


def played_runs(library: Library, count: int, seed: int) -> Iterator[tuple[str, Audio]]:
    """`count` runs of each class, as (class, mono sound), with random keys, lengths and strengths."""
    library.check()
    names = [name for name in PROGRAMS for _ in range(count)]
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "runs.mid"), Path(folder, "runs.wav")
        command = library.command(score, sound)
        _score(names, np.random.default_rng(seed)).save(score)
        if subprocess.run(command, capture_output=True, check=False).returncode or not sound.is_file():
            raise LabError(f"{library.path}: {command[0]} could not play it")
        audio = read_audio(sound)
    length = _RUN_MS * RATE // 1000
    for number, name in enumerate(names):
        yield name, Audio(audio.block(number * length, (number + 1) * length).mean(axis=1, keepdims=True), RATE)


def _score(names: list[str], random: np.random.Generator) -> mido.MidiFile:
    score = mido.MidiFile(ticks_per_beat=500)  # at the default tempo, a tick is a millisecond
    track = score.add_track()
    for number, name in enumerate(names):
        program, low, high = PROGRAMS[name][number % len(PROGRAMS[name])]
        track.append(mido.Message("program_change", program=program, time=_LEAD_MS))
        left_ms = _RUN_MS - _LEAD_MS
        centre, reach = random.uniform(low, high), random.uniform(3, 24)
        for key in random.integers(max(low, int(centre - reach)), min(high, int(centre + reach)) + 1, _NOTES).tolist():
            gap_ms, length_ms = int(random.integers(10, 120)), int(random.integers(350, 1000))
            track.append(mido.Message("note_on", note=key, velocity=int(random.integers(45, 120)), time=gap_ms))
            track.append(mido.Message("note_off", note=key, time=length_ms))
            left_ms -= gap_ms + length_ms
        track.append(mido.Message("control_change", control=120, time=left_ms))  # all sound off
    return score

"""Renders songs with known beats, for ``percussion-lab evaluate beats``.

    python tests/benchmarks/beat_songs.py DIR

Each of OpenMSX's MIDI songs gives two excerpts: one as written in DIR/steady, and in DIR/drifting one whose tempo
wanders by up to 12% and whose drums rest for 8 s. Needs Debian's openttd-openmsx, fluidsynth and fluid-soundfont-gm.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pretty_midi

SONGS = Path("/usr/share/games/openttd/baseset/openmsx")
FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
LENGTH_S = 30.0
REST_S = 8.0


def write_excerpt(song, rng, folder, drifting):
    written_s = np.arange(0, LENGTH_S, 0.01)
    wander = rng.uniform(0.02, 0.06) * np.sin(2 * np.pi * written_s / rng.uniform(15, 40) + rng.uniform(0, 7))
    stretch = 1 + drifting * (wander + np.linspace(-1, 1, len(written_s)) * rng.uniform(-0.06, 0.06))
    played_s = 0.01 * np.cumsum(stretch)
    start_s = rng.uniform(0, max(0, song.get_end_time() - LENGTH_S - 3))
    rest_s = start_s + rng.uniform(0, LENGTH_S - REST_S) if drifting else np.inf

    def played(time_s):
        return float(np.interp(time_s - start_s, written_s, played_s))

    excerpt = pretty_midi.PrettyMIDI(resolution=960)
    for part in song.instruments:
        copy = pretty_midi.Instrument(part.program, part.is_drum)
        for note in part.notes:
            resting = part.is_drum and 0 <= note.start - rest_s < REST_S
            if 0 <= note.start - start_s < LENGTH_S - 0.1 and not resting:
                onset_s = max(0, played(note.start) + drifting * rng.normal(0, 0.006))
                end_s = max(played(note.end), onset_s + 0.02)
                copy.notes.append(pretty_midi.Note(note.velocity, note.pitch, onset_s, end_s))
        volumes = [change.value for change in part.control_changes if change.number == 7]
        copy.control_changes.append(pretty_midi.ControlChange(7, max(volumes, default=100), 0))
        excerpt.instruments += [copy] if copy.notes else []

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        excerpt.write(f"{scratch}/song.mid")
        options = ["-qni", "-g", "0.4", "-o", "synth.dynamic-sample-loading=1", "-F", f"{scratch}/song.wav"]
        subprocess.run(["fluidsynth", *options, FONT, f"{scratch}/song.mid"], check=True, capture_output=True)
        cut = ["-i", f"{scratch}/song.wav", "-t", str(played_s[-1]), folder / "mix.flac"]
        subprocess.run(["ffmpeg", "-v", "error", "-y", *cut], check=True)
    downbeats_s = song.get_downbeats()
    lines = []
    number = 0
    for beat_s in song.get_beats():
        number = 1 if np.abs(downbeats_s - beat_s).min() < 0.01 else number + 1
        if 0 <= beat_s - start_s < LENGTH_S - 0.1:
            lines.append(f"{played(beat_s):.4f}\t{number}\n")
    (folder / "beats.txt").write_text("".join(lines))


if __name__ == "__main__":
    for index, path in enumerate(sorted(SONGS.glob("*.mid"))):
        try:
            song = pretty_midi.PrettyMIDI(str(path))
        except Exception as error:  # mido has no common class for what it cannot read
            print(f"{path.name} is left out: {error}")
            continue
        for drifting, kind in enumerate(["steady", "drifting"]):
            write_excerpt(song, np.random.default_rng([index, drifting]), Path(sys.argv[1], kind, path.stem), drifting)

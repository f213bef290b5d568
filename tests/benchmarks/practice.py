"""Records a minute of slowed, looped playback from a virtual sound card, and compares it with the export.

    python tests/benchmarks/practice.py [SECONDS]

It plays two bars of the demo song at 60%, with the drums turned down, a count-in and the click. Needs pulseaudio.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import correlate

sys.path.insert(0, str(Path(__file__).parents[1]))

from lab import settle
from sound_card import SoundCard

from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.progress import no_progress
from percussion_lab.workbench.workbench import Workbench

RATE = 44100


def play(folder, duration_s):
    write_audio(folder / "song.wav", demo_song(rate=RATE).mix)
    workbench = Workbench()
    workbench.opening.open(folder / "song.wav")
    settle(workbench)
    listening = workbench.listening
    listening.practising.choose(speed=0.6, click=True, count_in=True)
    settle(workbench)
    listening.choose(drums_db=-12.0)
    listening.set_region(5, 10)
    listening.practising.writer(folder / "export.wav", passes=int(duration_s / 8) + 2)(no_progress)
    listening.play()
    started_s, used_s = time.monotonic(), time.process_time()
    while time.monotonic() - started_s < duration_s + 2:
        workbench.session.tick()
        time.sleep(0.015)
    print(f"playing took {(time.process_time() - used_s) / (duration_s + 2):.0%} of a core {listening.silence}")
    workbench.close()


def main(duration_s):
    with tempfile.TemporaryDirectory() as folder, SoundCard(RATE) as card:
        command = [sys.executable, __file__, str(duration_s), folder]
        subprocess.run(command, env=card.env | {"PERCUSSION_LAB_HOME": folder}, check=True)
        heard = card.recording().samples[:, 0]
        wanted = read_audio(Path(folder, "export.wav")).samples[: duration_s * RATE, 0]
    # A dropout delays all that follows, so each second is looked for where the one before it ended.
    first = int(np.argmax(np.abs(heard) > 1e-3)) - int(np.argmax(np.abs(wanted) > 1e-3))
    heard = np.pad(heard, (RATE, 2 * RATE))
    place = first + RATE
    faults = []
    for second, piece in enumerate(wanted.reshape(-1, RATE)):
        if np.abs(heard[place : place + RATE] - piece).max() > 1e-3:
            faults.append(second)
            place += int(correlate(heard[place : place + 2 * RATE], piece, "valid").argmax())
        place = min(place + RATE, len(heard) - 2 * RATE)
    print(f"{len(faults)} of {duration_s} seconds differ from the export by more than -60 dB {faults or ''}")
    return bool(faults)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        play(Path(sys.argv[2]), int(sys.argv[1]))
    else:
        sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 60))

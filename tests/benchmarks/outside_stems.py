"""How well stems from elsewhere are matched: python tests/benchmarks/outside_stems.py FOLDER_OF_SONGS...

Each song's true drums are offered as they are, and as a poor separator in another format would give them. Then every
other song's drums, cut to the same length, are offered too.
"""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np

from percussion_lab import api
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.resample import resample
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate.outside_stem import align_stem

EXCERPT_S = 15


def excerpts(folder):
    drums, rest = (api.read_audio(folder / f"{name}.ogg") for name in ("drums", "rest"))
    length = min(len(drums), EXCERPT_S * drums.rate)
    own, other = (each.block(0, length) for each in (drums, rest))
    return api.Audio(own, drums.rate), api.Audio(own + other, drums.rate)


def accepted(stem, mix):
    try:
        return align_stem(stem, mix, "stem")[0]
    except api.LabError:
        return None


def poor_stem(drums, mix, delay, scratch):
    """With the backing leaking in 10 dB down, shifted, in mono, at 48 kHz, as MP3. Also what it should become."""
    leaky = api.Audio((0.7 * drums.samples + 0.3 * mix.samples).mean(axis=1, keepdims=True) / 2, mix.rate)
    write_audio(scratch / "stem.mp3", resample(api.Audio(leaky.block(-delay, len(mix)), mix.rate), 48000), "mp3")
    wanted = leaky.block(0, len(mix))
    wanted[: max(0, -delay)] = 0
    return api.read_audio(scratch / "stem.mp3"), wanted


def main(folders):
    songs = {path.parent: excerpts(path.parent) for folder in folders for path in sorted(folder.glob("*/drums.ogg"))}
    random = np.random.default_rng(0)
    equal_db, aligned = [], 0
    with tempfile.TemporaryDirectory() as scratch:
        for folder, (drums, mix) in songs.items():
            equal_db.append(sdr_db(drums.samples, api.separate(mix, from_stem=drums, bundled=True).drums.samples))
            stem, wanted = poor_stem(drums, mix, int(random.integers(-mix.rate, mix.rate)), Path(scratch))
            found = accepted(stem, mix)
            poor_db = np.nan if found is None else sdr_db(wanted, found.samples[:, :1])
            aligned += poor_db > 15
            print(f"{folder.name:30}{equal_db[-1]:7.1f} dB as it is{poor_db:7.1f} dB in another format")
    print(f"Drums equal to the stem: at least {min(equal_db):.0f} dB. Poor stems aligned: {aligned} of {len(songs)}.")
    pairs = list(itertools.permutations(songs, 2))
    refused = 0
    for one, other in pairs:
        stem, mix = songs[one][0], songs[other][1]
        if accepted(api.Audio(stem.block(0, len(mix)), stem.rate), mix) is None:
            refused += 1
        else:
            print(f"The drums of {one.name} were taken for those of {other.name}")
    print(f"Other songs' stems refused: {refused} of {len(pairs)}.")


if __name__ == "__main__":
    main([Path(folder) for folder in sys.argv[1:]])

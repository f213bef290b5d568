"""The drum-only matrix of NMPCF: spectra of single frames, drawn from the training songs' drum stems."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder, find_songs
from percussion_lab.dsp.nmf_start import DrumSpectra
from percussion_lab.dsp.stft import REFERENCE_RATE
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.methods.nmpcf import SOLO_FILE, transform

_FRAMES_PER_SONG = 16


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe."""
    solo = solo_spectra(find_songs(data / "songs" / "train"), progress)
    DrumSpectra(solo.names, solo.frequencies_hz, solo.spectra.astype(np.float16)).save(output / SOLO_FILE)


def solo_spectra(songs: Sequence[SongFolder], progress: Progress) -> DrumSpectra:
    """Frames drawn in proportion to their magnitude, each with a mean of one and named after its song."""
    stft, bands = transform(REFERENCE_RATE)
    random = np.random.default_rng(0)
    drawn = []
    for index, song in enumerate(songs):
        progress(index / len(songs), "Reading songs")
        frames = bands.mean(stft.magnitudes(resample(song.load().drums, REFERENCE_RATE), step=2))
        sums = frames.sum(axis=1, dtype=float)
        if not sums.any():
            raise LabError(f"{song.path}: its drums are silent")
        drawn.append(frames[random.choice(len(frames), _FRAMES_PER_SONG, p=sums / sums.sum())])
    spectra = np.concatenate(drawn)
    names = tuple(song.name for song in songs for _ in range(_FRAMES_PER_SONG))
    return DrumSpectra(names, bands.centres_hz, spectra / spectra.mean(axis=1, keepdims=True))

"""The twelve median drum spectra from which NMF starts (Battenberg, section 5.3)."""

from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf_start import DRUM_SPECTRA_FILE, DrumSpectra
from percussion_lab.dsp.stft import Stft
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.training.synth.kits import RATE, Instrument, find_instruments, load_stroke

# Name: the drums of `kits` that it stands for, and whether from room microphones (None: from either).
_SPECTRA: dict[str, tuple[tuple[str, ...], bool | None]] = {
    "kick": (("kick",), False),
    "snare": (("snare",), False),
    "hihat-closed": (("hihat-closed",), None),
    "hihat-open": (("hihat-open",), None),
    "tom": (("tom-high", "tom-low"), False),
    "ride": (("ride",), None),
    "kick-room": (("kick",), True),
    "snare-room": (("snare",), True),
    "side-stick": (("side-stick",), None),
    "snare-off": (("snare-off",), None),
    "tom-room": (("tom-high", "tom-low"), True),
    "ride-bell": (("ride-bell",), None),
}
_STFT = Stft(4096, 256, RATE)
_FRAMES = 12  # the strongest frame is among the first 70 ms


def build(data: Path, output: Path, progress: Progress) -> None:
    """The recipe for drum-spectra.npz."""
    instruments = [each for each in find_instruments(data / "drum-hits") if not each.electronic]
    spectra = []
    for index, (name, (drums, room)) in enumerate(_SPECTRA.items()):
        progress(index / len(_SPECTRA), name)
        chosen = [each for each in instruments if each.drum in drums and room in (None, each.kit.endswith("-room"))]
        if not chosen:
            raise LabError(f"{data}: no strokes of {name}; they come from drum-hits and the package hydrogen-drumkits")
        spectra.append(np.median(np.concatenate([_stroke_spectra(each) for each in chosen]), axis=0))
    DrumSpectra(tuple(_SPECTRA), _STFT.frequencies_hz, np.array(spectra)).save(output / DRUM_SPECTRA_FILE)


def _stroke_spectra(instrument: Instrument) -> np.ndarray:
    """The strongest frame of each stroke, scaled to a sum of one."""
    strokes = [_STFT.magnitudes(Audio(load_stroke(path, RATE), RATE), 0, _FRAMES) for path in instrument.strokes]
    strongest = np.array([frames[frames.sum(axis=1).argmax()] for frames in strokes])
    return strongest / strongest.sum(axis=1, keepdims=True)

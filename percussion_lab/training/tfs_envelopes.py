"""Measures the envelopes of TFS masking on single strokes: Gillet and Richard, section IV-A1."""

from pathlib import Path

import numpy as np

from percussion_lab.dsp.octave_bank import BANDS, DECIMATIONS, RATE, split_octaves
from percussion_lab.dsp.subspace import harmonic_bands
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.methods.tfs import ENVELOPES_FILE, DrumEnvelopes, write_envelopes
from percussion_lab.training.synth.kits import find_instruments, hit_class, load_stroke
from percussion_lab.transcribe.hit import DRUMS

_LEAD, _LENGTH, _FRAME = 8192, 16384, 256
_MOST_STROKES = 40
_DECAYS_S = np.geomspace(0.005, 1, 200)


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe: one loud stroke of each acoustic kick, snare and hi-hat, of forty of each at most."""
    instruments = [each for each in find_instruments(data / "drum-hits") if not each.electronic]
    envelopes = {}
    for index, drum in enumerate(DRUMS):
        progress(index / len(DRUMS), "Measuring envelopes")
        paths = [each.strokes[-1] for each in instruments if hit_class(each.drum) == drum]
        if not paths:
            raise LabError(f"{data / 'drum-hits'}: there is no {drum} stroke here, nor in an installed kit")
        chosen = np.unique(np.linspace(0, len(paths) - 1, _MOST_STROKES).astype(int))
        envelopes[drum] = fit_envelopes([load_stroke(paths[place])[:, 0] for place in chosen])
    write_envelopes(output / ENVELOPES_FILE, envelopes)


def fit_envelopes(strokes: list[np.ndarray]) -> DrumEnvelopes:
    """The least-squares exponentials through the mean envelopes of mono `strokes`, each at the same energy."""
    signals = np.zeros((len(strokes), _LEAD + _LENGTH + _LEAD), np.float32)
    for row, stroke in zip(signals, strokes, strict=True):
        kept = stroke[: _LENGTH + _LEAD]
        row[_LEAD : _LEAD + len(kept)] = kept / np.linalg.norm(kept)
    bands = split_octaves(signals)
    levels = np.empty((2, BANDS, _LENGTH // _FRAME))
    for index, (band, harmonic) in enumerate(zip(bands, harmonic_bands(bands), strict=True)):
        frames = np.stack([harmonic, band - harmonic]).reshape(2, len(strokes), -1, _FRAME // DECIMATIONS[index])
        levels[:, index] = np.linalg.norm(frames, axis=3).mean(axis=1)[:, _LEAD // _FRAME :][:, : levels.shape[2]]
    shapes = np.exp(-np.arange(levels.shape[2]) * (_FRAME / RATE) / _DECAYS_S[:, None])
    norms = np.linalg.norm(shapes, axis=1)
    fits = levels @ shapes.T / norms
    best = fits.argmax(axis=2)
    heights = fits.max(axis=2) / norms[best]
    return DrumEnvelopes(heights / heights.max(), _DECAYS_S[best])

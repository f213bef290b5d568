"""The acoustic drum kits inside Debian's SoundFonts, written out as single strokes so that loops can play them."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.training.synth.kits import DRUMS, RATE, SHARE, Instrument
from percussion_lab.training.synth.score import DRUM_KEYS, Note
from percussion_lab.training.synth.synths import DRUM_BANK, SoundFont

_GENERAL_MIDI_FONTS = ("sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Full.sf3", "sf2/TimGM6mb.sf2")
_GENERAL_MIDI_KEYS = {drum: keys for drum, keys in DRUM_KEYS.items() if drum not in ("clap", "shaker", "percussion")}
_GENERAL_MIDI_PROGRAMS = (0, 8, 16, 32)
# AVL's other kit, Black Pearl, is among Hydrogen's.
_AVL_FONT = "sf2/Red_Zeppelin_4_LV2.sf2"
_AVL_KEYS = {
    "kick": (36,),
    "snare": (38, 40),
    "side-stick": (37,),
    "hihat-closed": (42,),
    "hihat-pedal": (44,),
    "hihat-open": (46, 48),
    "tom-low": (41, 43),
    "tom-high": (45, 47),
    "crash": (49, 55, 57, 60),
    "ride": (51, 59),
    "ride-bell": (53,),
}
_STROKE_S = 3


def font_instruments(folder: Path, *, share: Path = SHARE) -> list[Instrument]:
    """The drums of the installed fonts. Their strokes are written into `folder`, unless it has them already."""
    found = []
    for name in (*_GENERAL_MIDI_FONTS, _AVL_FONT):
        path = share / "sounds" / name
        kit = folder / path.stem
        if path.is_file() and not kit.is_dir():
            _write_kit(path, kit, general_midi=name != _AVL_FONT)
        for drum in DRUMS:
            for each in sorted((kit / drum).glob("*")):
                found.append(Instrument(kit.name, drum, each.name, tuple(sorted(each.glob("*.flac")))))
    return found


def _write_kit(path: Path, kit: Path, *, general_midi: bool) -> None:
    font = SoundFont(path)
    if general_midi:
        strokes = _strokes(font, _GENERAL_MIDI_KEYS, DRUM_BANK, _GENERAL_MIDI_PROGRAMS, (0.85,))
    else:
        strokes = _strokes(font, _AVL_KEYS, 0, (0,), (0.3, 0.5, 0.7, 0.95))
    draft = kit.with_name(f".{kit.name}")
    for name, sound in strokes:
        write_audio(draft / f"{name}.flac", Audio(sound, RATE), "flac")
    draft.rename(kit)


def _strokes(
    font: SoundFont,
    keys: Mapping[str, tuple[int, ...]],
    bank: int,
    programs: tuple[int, ...],
    strengths: tuple[float, ...],
) -> Iterator[tuple[str, np.ndarray]]:
    """Named strokes. A font's kits share many samples, and each of those comes once."""
    for drum, own_keys in keys.items():
        spectra: list[np.ndarray] = []
        for program, key in ((program, key) for program in programs for key in own_keys):
            layers = [font.play([Note(0, _STROKE_S, key, each)], program, _STROKE_S * RATE, bank) for each in strengths]
            spectrum = np.abs(np.fft.rfft(layers[-1][:RATE].sum(axis=1)))
            spectrum /= np.linalg.norm(spectrum) + 1e-12
            if not spectrum.any() or any(spectrum @ other > 0.98 for other in spectra):
                continue
            spectra.append(spectrum)
            for index, layer in enumerate(layers):
                yield f"{drum}/{program}-{key}/{index}", layer * (0.9 / (np.abs(layer).max() + 1e-12))

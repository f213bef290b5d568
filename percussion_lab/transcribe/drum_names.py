"""What drums are called: by us, in plain English, in MDB Drums and ENST-Drums, and in General MIDI."""

import contextlib
import difflib
import functools
import re
from typing import NamedTuple

from percussion_lab.transcribe.hit import DRUMS, Hit

OTHER = "other"


class Drum(NamedTuple):
    """One of `KIT`, or `OTHER` for percussion that we know of but do not transcribe. Toms may have a MIDI key."""

    name: str
    key: int = 0


class Stroke(NamedTuple):
    """A stroke as a file has it: `label` is the file's word for it, and `drum` None if that is no drum we know."""

    time_s: float
    label: str
    drum: Drum | None
    velocity: float = Hit.velocity


# General MIDI's percussion, from key 35 up.
_FIRST_KEY = 35
_GENERAL_MIDI = (
    "Acoustic Bass Drum, Bass Drum 1, Side Stick, Acoustic Snare, Hand Clap, Electric Snare, Low Floor Tom, "
    "Closed Hi-Hat, High Floor Tom, Pedal Hi-Hat, Low Tom, Open Hi-Hat, Low-Mid Tom, Hi-Mid Tom, Crash Cymbal 1, "
    "High Tom, Ride Cymbal 1, Chinese Cymbal, Ride Bell, Tambourine, Splash Cymbal, Cowbell, Crash Cymbal 2, "
    "Vibraslap, Ride Cymbal 2, Hi Bongo, Low Bongo, Mute Hi Conga, Open Hi Conga, Low Conga, High Timbale, "
    "Low Timbale, High Agogo, Low Agogo, Cabasa, Maracas, Short Whistle, Long Whistle, Short Guiro, Long Guiro, "
    "Claves, Hi Wood Block, Low Wood Block, Mute Cuica, Open Cuica, Mute Triangle, Open Triangle"
)
_KEY_NAMES = dict(enumerate(_GENERAL_MIDI.split(", "), _FIRST_KEY))
# 22 and 26 are the hi-hat's edge on electronic kits, as in the Groove MIDI Dataset.
_KEYS = {
    "kick": (35, 36),
    "snare": (38, 40),
    "hihat": (42, 44, 22),
    "hihat-open": (46, 26),
    "tom": (41, 43, 45, 47, 48, 50),
    "ride": (51, 53, 59),
    "crash": (49, 52, 55, 57),
}
_DRUM_OF_KEY = {key: Drum(name, key if name == "tom" else 0) for name, keys in _KEYS.items() for key in keys}

# In lower case, letters only: ours and plain English, then MDB Drums' classes and subclasses, then ENST-Drums'.
_NAMES = {
    Drum("kick"): "kick kickdrum bassdrum  kd  bd",
    Drum("snare"): "snare snaredrum rimshot  sd sdb sdd sdf sdg sdns  rs",
    Drum("hihat"): "hihat hihats hat highhat hihatclosed hihatpedal  hh chh phh",
    Drum("hihat-open"): "hihatopen openhat openhh hhopen  ohh",
    Drum("tom"): "tom toms tomtom  tt",
    Drum("tom", 50): "hitom tomhigh  hit",
    Drum("tom", 48): "highmidtom  mht",
    Drum("tom", 47): "midtom tommid  mt mtr",
    Drum("tom", 45): "tomlow  lmt",
    Drum("tom", 43): "floortom  hft  lt ltr",
    Drum("tom", 41): "lft",
    Drum("ride"): "ride  rdc rdb  rc",
    # A cymbal of no stated kind counts as a crash.
    Drum("crash"): "crash cymbal cymbals china splash  cy crc chc spc  cr ch c spl",
    Drum(OTHER): "other clap stick shaker conga bongo percussion  ot sst tmb  cs cb sweep sticks",
}


def _letters(text: str) -> str:
    return re.sub("[^a-z]", "", text.lower())


def drum_of_key(key: int) -> Drum:
    """The drum that a General MIDI key plays."""
    return _DRUM_OF_KEY.get(key, Drum(OTHER))


def is_drum_key(number: float) -> bool:
    """Whether a number is a percussion key."""
    return number in _KEY_NAMES or number in _DRUM_OF_KEY


def key_name(key: int) -> str:
    """General MIDI's name for a key."""
    return _KEY_NAMES.get(key, f"key {key}")


_DRUM_OF_NAME = {_letters(name): drum_of_key(key) for key, name in _KEY_NAMES.items()}
_DRUM_OF_NAME |= {name: drum for drum, names in _NAMES.items() for name in names.split()}


def is_drum_name(text: str) -> bool:
    """Whether the letters of `text` are a drum's name and nothing more."""
    return _letters(text) in _DRUM_OF_NAME


@functools.lru_cache(maxsize=1024)
def drums_of_label(label: str) -> tuple[tuple[str, Drum | None], ...]:
    """Each part of a label such as ``Hi-Hat 2``, ``rc4``, ``38`` or ``ghost snare + crash``, with its drum or None.

    A likely misspelling raises `ValueError`.
    """
    parts = [part.strip() for part in re.split(r"(?<!\de)\+|[&/,;|]|\band\b", label) if part.strip()]
    named: list[tuple[str, Drum | None]] = []
    for part in parts:
        drums = _drums_named(part)
        named += [(part, drum) for drum in drums]
        if not drums:
            named.append((part, None))
    return tuple(named)


def _drums_named(text: str) -> list[Drum]:
    with contextlib.suppress(ValueError):
        number = float(text)
        return [drum_of_key(int(number))] if is_drum_key(number) else []
    if is_drum_name(text):
        return [_DRUM_OF_NAME[_letters(text)]]
    words = re.findall(r"[a-z]+", text.lower())
    drums: dict[str, Drum] = {}
    start = 0
    while start < len(words):
        runs = ((length, "".join(words[start : start + length])) for length in (3, 2, 1))
        length, name = next((run for run in runs if run[1] in _DRUM_OF_NAME), (1, ""))
        # Within a phrase "c" and "hit" are only words, and "cymbal" adds nothing to "hi-hat".
        if name not in ("", "c", "hit") and not (drums and name.startswith("cymbal")):
            drum = _DRUM_OF_NAME[name]
            if drum.name == "hihat" and "open" in words:
                drum = Drum("hihat-open")
            drums.setdefault(drum.name, drum)
        start += length
    if not drums and (meant := difflib.get_close_matches(_letters(text), DRUMS, 1, 0.8)):
        raise ValueError(f"there is no such drum; was {meant[0]} meant?")
    return list(drums.values())

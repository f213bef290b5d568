"""What drums are called: by us, in plain English, in MDB Drums and ENST-Drums, and in General MIDI."""

import difflib
import functools
import re
from typing import NamedTuple

from percussion_lab.errors import LabError
from percussion_lab.transcribe.hit import DRUMS, KIT

OTHER = "other"


class Drum(NamedTuple):
    """One of `KIT`, or `OTHER` for percussion that we know of but do not transcribe. Toms may have a MIDI key."""

    name: str
    key: int = 0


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


def key_name(key: int) -> str:
    """General MIDI's name for a key."""
    return _KEY_NAMES.get(key, f"key {key}")


_DRUM_OF_NAME = {_letters(name): drum_of_key(key) for key, name in _KEY_NAMES.items()}
_DRUM_OF_NAME |= {name: drum for drum, names in _NAMES.items() for name in names.split()}


def is_drum_name(text: str) -> bool:
    """Whether the letters of `text` are a drum's name and nothing more."""
    return _letters(text) in _DRUM_OF_NAME


@functools.lru_cache(maxsize=1024)
def drum_of_label(label: str) -> Drum | None:
    """The drum that a label names, as in ``Hi-Hat 2``, ``sd-``, ``rc4`` or ``ghost snare``.

    A likely misspelling raises `ValueError`.
    """
    words = re.findall(r"[a-z]+", label.lower())
    if whole := _DRUM_OF_NAME.get("".join(words)):
        return whole
    # The longest run of words that is a name. Within a phrase, "c" and "hit" are only words.
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            name = "".join(words[start : start + length])
            if name in _DRUM_OF_NAME and name not in ("c", "hit"):
                drum = _DRUM_OF_NAME[name]
                return Drum("hihat-open") if drum.name == "hihat" and "open" in words else drum
    if meant := difflib.get_close_matches("".join(words), DRUMS, 1, 0.8):
        raise ValueError(f"there is no such drum; was {meant[0]} meant?")
    return None


def names_in_kit(kit: str) -> dict[str, str]:
    """What `kit` calls each drum of `KIT` that it has: ``full`` has all, ``basic`` kick, snare and hi-hat."""
    if kit == "full":
        return {name: name for name in KIT}
    if kit == "basic":
        return {name: name for name in DRUMS} | {"hihat-open": "hihat"}
    raise LabError(f"there is no kit {kit!r}; the kits are: basic, full")

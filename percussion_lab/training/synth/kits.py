"""Single drum strokes, by drum and kit, from Debian's sample packages and a folder of drum hits.

The packages are `hydrogen-drumkits`, `hydrogen-data`, `sonic-pi-samples` and `lmms-common`; whichever are
installed are used. A drum's name is one of `DRUMS`, guessed from what its kit calls it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.transcribe.hit import KIT

SHARE = Path("/usr/share")
RATE = 44100

# The first pattern that matches names the drum, so "Hi Hat Pedal" comes before "Hat" and "Ride Bell" before "Ride".
_NAMES = (
    ("", r"sample:|roll|whistle|zap|fx|glass|choke|swish|nasty_bass|super opaco"),
    ("percussion", r"djembe|sangban|dununba|kenkeni|cajon|bongo|conga|tabla|cowbell|agogo|clav|wood|snap|^drum \d"),
    ("shaker", r"shaker|maraca|tambourine"),
    ("clap", r"clap"),
    ("snare-off", r"snare 2 (rimshot )?\(pearl"),
    ("side-stick", r"stick|rim click|^rim\d|nasty_rim|^click"),
    ("kick", r"kick|bass ?drum|^bd_|drum_bass"),
    ("snare", r"snare|^sn_"),
    ("hihat-pedal", r"(hat|hh|cymbal).*(pedal|pd)|pedal h"),
    ("hihat-open", r"(hat|hh|cymbal).*(op|free)|open h|ohh"),
    ("hihat-closed", r"hat|hh|cymbal_closed"),
    ("tom-low", r"(?<!cus)tom.*(lo|floor)|(low|floor) tom"),
    ("tom-high", r"(?<!cus)tom"),
    ("ride-bell", r"bell|cup"),
    ("ride", r"^(?!crash).*ride|bow"),
    ("crash", r"crash|splash|china|cymbal"),
)
DRUMS = tuple(drum for drum, _ in _NAMES if drum)
_HAND_PERCUSSION = {
    "bongos": "percussion",
    "castanets": "percussion",
    "claves": "percussion",
    "conga": "percussion",
    "clap": "clap",
    "maracas": "shaker",
    "shaker": "shaker",
    "tambourine": "shaker",
}
_ELECTRONIC_KITS = {"ElectricEmpireKit", "HardElectro1", "TR808EmulationKit", "sonic-pi-electronic", "lmms"}
# Their samples are household noises under the names of drums.
_SKIPPED_KITS = {"rumpf_kit_z01_h2"}
# `read_audio` refuses these: the first two are Vorbis inside WAV, the others oddly chained Ogg streams.
_UNREADABLE = ("drums/kick04.ogg", "instruments/harpsichord01.ogg", "klettres/cs/syllab/ad-*.ogg")


@dataclass(frozen=True)
class Instrument:
    """One drum of one kit. `strokes` are its recordings, from soft to loud where the kit orders them."""

    kit: str
    drum: str
    name: str
    strokes: tuple[Path, ...]

    @property
    def electronic(self) -> bool:
        return self.kit in _ELECTRONIC_KITS


def drum_of(name: str) -> str | None:
    """The member of `DRUMS` that a kit's own name for an instrument stands for, if any."""
    for drum, pattern in _NAMES:
        if re.search(pattern, name.lower()):
            return drum or None
    return None


def hit_class(drum: str) -> str:
    """`kick`, `snare`, `hihat` or `other`: what a transcription calls a member of `DRUMS`."""
    family = drum.split("-")[0]
    return family if family in ("kick", "snare", "hihat") else "other"


def kit_name(drum: str) -> str:
    """What a transcription of the whole kit calls a member of `DRUMS`, or `other`."""
    family = drum.split("-")[0]
    if drum in KIT:
        return drum
    return family if family in KIT else "other"


def hand_percussion(folder: Path) -> list[Instrument]:
    """Each stroke in `folder`, which has a folder for each kind, of the kinds that might pass for a kit's drums."""
    return [
        Instrument(folder.name, drum, file.stem, (file,))
        for kind, drum in _HAND_PERCUSSION.items()
        for file in sorted((folder / kind).glob("*.*"))
    ]


def find_instruments(drum_hits: Path | None = None, *, share: Path = SHARE) -> list[Instrument]:
    """Every recognised drum of every kit, in a fixed order.

    `drum_hits` holds one folder per drum, of files named `MICROPHONE-N`; each microphone becomes a kit.
    """
    found = [*_hydrogen(share / "hydrogen/data/drumkits"), *_loose_samples(share)]
    if drum_hits is not None:
        found += _drum_hits(drum_hits)
    return found


@lru_cache(maxsize=2048)
def load_stroke(path: Path, rate: int = RATE, *, max_s: float = 3.0) -> np.ndarray:
    """A stroke as read-only float32 (samples, 2), with a peak of one, starting a millisecond before its attack."""
    stroke = read_stereo(path, rate)
    level = np.abs(stroke).max(axis=1)
    start = max(0, int(np.argmax(level >= 0.05 * level.max())) - rate // 1000)
    stroke = stroke[start : start + int(max_s * rate)] / max(float(level.max()), 1e-9)
    fade = len(stroke) // 10
    stroke[len(stroke) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
    stroke.flags.writeable = False
    return stroke


def read_stereo(path: Path, rate: int = RATE) -> np.ndarray:
    """A whole file as float32 (samples, 2) at `rate`: mono is doubled, channels past the second are dropped."""
    samples = resample(read_audio(path), rate).samples
    return np.ascontiguousarray(samples[:, [0, min(1, samples.shape[1] - 1)]])


def packaged_files(share: Path, *patterns: str) -> list[Path]:
    """The files under `share` that match any of the glob patterns, in order, less those known not to decode."""
    found = (file for pattern in patterns for file in share.glob(pattern))
    return sorted(file for file in found if not any(map(file.match, _UNREADABLE)))


def _hydrogen(folder: Path) -> Iterator[Instrument]:
    for listing in sorted(folder.glob("*/drumkit.xml")):
        kit = listing.parent
        if kit.name in _SKIPPED_KITS:
            continue
        for entry in ElementTree.parse(listing).getroot().findall(".//{*}instrument"):
            name = entry.findtext("{*}name") or ""
            files = (kit / (file.text or "") for file in entry.findall(".//{*}filename"))
            strokes = tuple(file for file in files if file.is_file())
            if strokes and (drum := drum_of(name)):
                yield Instrument(kit.name, drum, name, strokes)


def _loose_samples(share: Path) -> Iterator[Instrument]:
    patterns = {
        "sonic-pi-acoustic": ["sonic-pi/samples/drum_*", "sonic-pi/samples/tabla_*"],
        "sonic-pi-electronic": [f"sonic-pi/samples/{name}*" for name in ("bd_", "sn_", "elec_*snare", "elec_*kick")],
        "lmms": ["lmms/samples/drums/*"],
    }
    for kit, globs in patterns.items():
        for file in packaged_files(share, *globs):
            if drum := drum_of(file.stem):
                yield Instrument(kit, drum, file.stem, (file,))


def _drum_hits(folder: Path) -> Iterator[Instrument]:
    for drum in DRUMS:
        files = sorted((folder / drum).glob("*-*.*"))
        for microphone in sorted({file.name.split("-")[0] for file in files}):
            strokes = tuple(file for file in files if file.name.startswith(f"{microphone}-"))
            yield Instrument(f"{folder.name}-{microphone}", drum, drum, strokes)

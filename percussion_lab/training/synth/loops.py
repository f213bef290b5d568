"""Plays a groove on a kit that has never existed: sampled drums, blended, retuned, damped and equalised at random."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.audio.voices import TOM_PITCHES_HZ, VOICES, drum_voice
from percussion_lab.training.synth import effects as fx
from percussion_lab.training.synth.effects import Rng, log_uniform
from percussion_lab.training.synth.grooves import Stroke
from percussion_lab.training.synth.kits import RATE, Instrument, kit_name, load_stroke
from percussion_lab.training.synth.synths import analogue_drum

# For each family: the level of its first 50 ms against the kick's in dB, and the longest that it rings in seconds.
_FAMILIES = {
    "kick": (0, 0.6),
    "snare": (-1, 0.6),
    "side": (-8, 0.3),
    "clap": (-7, 0.4),
    "tom": (-2, 0.8),
    "hihat": (-16, 0.5),
    "ride": (-18, 2.6),
    "crash": (-12, 2.6),
    "shaker": (-20, 0.3),
    "percussion": (-10, 0.4),
}
_ARTICULATION_DB = {"hihat-open": 2, "hihat-pedal": -3, "ride-bell": 3}
_LAYERS = 3
_KEPT_VOICES = 30

Voice = list[tuple[np.ndarray, np.ndarray]]
"""Strokes of one drum from soft to loud, each parted into its body and its treble."""


class LoopPlayer:
    """Makes kits of these instruments. Preparing a drum costs more than playing it, so each serves in a few kits."""

    def __init__(self, instruments: Sequence[Instrument]) -> None:
        self.drums = {instrument.drum for instrument in instruments}
        self._instruments = instruments
        self._voices: dict[str, deque[Voice]] = {drum: deque(maxlen=_KEPT_VOICES) for drum in self.drums}

    def play(self, rng: Rng, strokes: Sequence[Stroke], length: int, *, machine: bool = False) -> np.ndarray:
        """(length, 2) of `strokes`, which are in order of time. Each must be of one of `drums`.

        A `machine` synthesises its drums, and plays them dry.
        """
        sound = np.zeros((length, 2), np.float32)
        cymbals_db = rng.normal(0, 4)
        spread = rng.uniform(0, 0.8)
        dynamics = rng.uniform(1.4, 2.2)
        hats_s = np.array([stroke.time_s for stroke in strokes if stroke.drum.startswith("hihat")] + [np.inf])
        places = {
            family: (level_db + rng.normal(0, 3.5) + cymbals_db * (level_db < -10), rng.uniform(-spread, spread))
            for family, (level_db, _) in _FAMILIES.items()
        }
        if rng.random() < 0.12:  # a microphone close to the hi-hat makes it as loud as a soft snare
            places["hihat"] = (rng.uniform(-11, -4), places["hihat"][1])
        buzz = _wires(rng, self._instruments) * fx.amplitude(rng.uniform(-42, -20))
        buzzing = not machine and rng.random() < 0.5
        for drum in sorted({stroke.drum for stroke in strokes}):
            family = drum.split("-")[0]
            level_db, position = places[family]
            gain = fx.amplitude(level_db + _ARTICULATION_DB.get(drum, 0) + rng.normal(0, 1.5))
            position *= 0.2 if drum in ("kick", "snare") else 1
            voice = _machine_voice(rng, drum) if machine else self._voice(rng, drum)
            layers = [[fx.panned(part, position) for part in layer] for layer in voice]
            for stroke in (stroke for stroke in strokes if stroke.drum == drum):
                body, top = layers[int(np.clip(stroke.strength * _LAYERS + rng.normal(-0.5, 0.7), 0, _LAYERS - 1))]
                # No two strokes of a real drum are alike, and softer ones are duller.
                one = body + top * np.float32(np.exp(rng.normal(0.7 * (stroke.strength - 0.8), 0.2)))
                if drum == "hihat-open":
                    one = fx.faded(one, min(2, hats_s[hats_s > stroke.time_s].min() - stroke.time_s), 0.08)
                loudness = np.float32(gain * stroke.strength**dynamics)
                fx.add_at(sound, one * loudness, stroke.time_s)
                if buzzing and family in ("kick", "tom", "side"):
                    fx.add_at(sound, buzz * loudness, stroke.time_s + 0.004)
        if not machine and rng.random() < 0.65:
            sound = fx.reverberated(rng, sound, log_uniform(rng, 0.15, 1.0), rng.uniform(-24, -6))
        return sound * fx.compressor_gain(rng, sound) if rng.random() < 0.3 else sound

    def _voice(self, rng: Rng, drum: str) -> Voice:
        kept = self._voices[drum]
        if len(kept) < 3 or rng.random() < (0.5 if drum.startswith(("kick", "snare", "hihat", "ride")) else 0.2):
            kept.append(_new_voice(rng, self._instruments, drum))
            return kept[-1]
        return kept[rng.integers(len(kept))]


def _machine_voice(rng: Rng, drum: str) -> Voice:
    if kit_name(drum) in VOICES and rng.random() < 0.5:  # a second synthesiser: the one that plays hits in the window
        key = int(rng.choice(list(TOM_PITCHES_HZ)))
        voice = drum_voice(kit_name(drum), RATE, take=int(rng.integers(1, 1000)), key=key)
        stroke = fx.equalised(rng, at_speed(np.column_stack([voice, voice]), rng.integers(85, 116) / 100), 2)
    else:
        stroke = analogue_drum(rng, drum)
    stroke = _levelled(stroke)
    return [(stroke, np.zeros_like(stroke))] * _LAYERS


def _new_voice(rng: Rng, instruments: Sequence[Instrument], drum: str) -> Voice:
    electronic = rng.random() < 0.1
    family = drum.split("-")[0]
    skinned = family in ("kick", "snare", "tom")
    ring_s = 1.2 if drum == "hihat-open" else _FAMILIES[family][1]
    sources = [(_instrument(rng, instruments, drum, electronic), 1.0)]
    if rng.random() < 0.35:
        # A low tom under a kick makes the open, ringing bass drum of jazz, which no sampled kit here has.
        toms = any(each.drum == "tom-low" for each in instruments)
        other = "tom-low" if drum == "kick" and toms and rng.random() < 0.3 else drum
        sources.append((_instrument(rng, instruments, other, electronic), rng.uniform(0.3, 1)))
    speeds = [np.exp(rng.normal(-0.3 * (source.drum != drum), 0.13 if skinned else 0.1)) for source, _ in sources]
    damped = rng.random() < (0.5 if drum == "hihat-open" else 0.3)
    damping_s = ring_s * log_uniform(rng, 0.1, 0.8) if damped else np.inf
    envelope = np.exp(-np.arange(int(ring_s * RATE), dtype=np.float32) / np.float32(RATE * damping_s))[:, None]
    envelope = fx.faded(envelope, 0.6 * ring_s, 0.4 * ring_s)
    if family in ("ride", "crash") or drum == "hihat-open":
        # Cymbals, sticks and microphones differ widely in how far the stick stands out from the wash.
        stick = np.exp(-np.arange(len(envelope), dtype=np.float32) / np.float32(RATE * rng.uniform(0.04, 0.12)))
        envelope = envelope * (1 + np.float32(fx.amplitude(rng.normal(0, 3)) - 1) * stick[:, None])
    ranges_hz = ((50, 250), (250, 2000), (2000, 7000), (7000, 16000))
    bells = [(log_uniform(rng, *hz), rng.normal(0, 4.5), rng.uniform(0.4, 1.5)) for hz in ranges_hz]
    width = rng.choice([0.2, 0.6, 1])
    corner_hz = log_uniform(rng, *((600, 3000) if skinned else (3000, 9000)))
    brightness = np.float32(fx.amplitude(rng.normal(-3, 6) if drum == "kick" else rng.normal(0, 2)))
    pole = np.exp(-2 * np.pi * corner_hz / RATE)
    layers = []
    for layer in range(_LAYERS):
        sound = np.zeros((len(envelope), 2), np.float32)
        for (source, share), speed in zip(sources, speeds, strict=True):
            stroke = load_stroke(source.strokes[int((layer + rng.random()) / _LAYERS * len(source.strokes))])
            stroke = at_speed(stroke[: int(len(sound) * speed)], speed * rng.normal(1, 0.01))
            fx.add_at(sound, _levelled(stroke) * np.float32(share), 0)
        sound = _levelled(fx.panned(fx.peaked(sound * envelope, bells), 0, width))
        body = lfilter([1 - pole], [1, -pole], sound + 1e-12, axis=0).astype(np.float32)
        layers.append((body, (sound - body) * brightness))
    return layers


def _wires(rng: Rng, instruments: Sequence[Instrument]) -> np.ndarray:
    """The buzz of a snare's wires when another drum shakes them: its tail, without the stick or the skin."""
    tail = load_stroke(_instrument(rng, instruments, "snare", False).strokes[0])[RATE // 40 : RATE // 3]
    rise = np.minimum(np.arange(len(tail), dtype=np.float32) / (0.012 * RATE), 1)[:, None]
    return _levelled(fx.faded(fx.filtered(tail, "highpass", rng.uniform(300, 1500)) * rise, 0.2, 0.1))


def _instrument(rng: Rng, instruments: Sequence[Instrument], drum: str, electronic: bool) -> Instrument:
    """Those with several recorded strokes are the more lifelike, and are drawn more often."""
    choices = [each for each in instruments if each.drum == drum]
    chances = np.array([min(len(each.strokes), 3) * (1 if each.electronic == electronic else 0.05) for each in choices])
    return choices[rng.choice(len(choices), p=chances / chances.sum())]


def _levelled(stroke: np.ndarray) -> np.ndarray:
    return stroke / np.float32(fx.rms(stroke[: RATE // 20]))


def at_speed(sound: np.ndarray, speed: float) -> np.ndarray:
    """(samples, 2) played faster and higher by this factor."""
    return resample(Audio(sound, round(RATE * speed)), RATE).samples

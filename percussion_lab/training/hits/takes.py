"""Short annotated mixes for training transcribers: loops over real backing, and remixes of annotated songs."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder
from percussion_lab.dsp.flux_onsets import FluxOnsetSettings, flux_onsets
from percussion_lab.training.synth import effects as fx
from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.synth.grooves import groove
from percussion_lab.training.synth.kits import RATE, hit_class
from percussion_lab.training.synth.loops import LoopPlayer, at_speed
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.hit_files import read_hits

TAKE_S = 6.0
_LENGTH = int(TAKE_S * RATE)
_SPEEDS = np.arange(86, 117, 2) / 100


@dataclass(frozen=True, eq=False)
class Take:
    """A mix and its hits. A hit's confidence is below one where a model labelled it."""

    mix: Audio
    hits: list[Hit]


@dataclass(frozen=True, eq=False)
class Source:
    """A song to take from. `drums` and `rest` are (samples, 2) at `RATE`, with an RMS of one unless nearly silent."""

    drums: np.ndarray
    rest: np.ndarray
    hits: list[Hit]

    @classmethod
    def load(cls, song: SongFolder) -> "Source":
        """Decode a song. Its annotation, if it has one, is moved onto the attacks of its drums."""
        stems = song.load()
        drums, rest = (
            resample(stem, RATE).samples[:, [0, min(1, stem.channels - 1)]] for stem in (stems.drums, stems.rest)
        )
        least = 0.02 * max(fx.rms(drums), fx.rms(rest))
        drums, rest = (np.ascontiguousarray(stem / np.float32(max(fx.rms(stem), least))) for stem in (drums, rest))
        return cls(drums, rest, _aligned(read_hits(song.hits_path), drums) if song.hits_path else [])

    @functools.cached_property
    def pulses_s(self) -> np.ndarray:
        """When its drummer plays."""
        if self.hits:
            return np.array([hit.time_s for hit in self.hits])
        return flux_onsets(Audio(self.drums, RATE), FluxOnsetSettings(alpha=3.0)).times_s


def loop_take(rng: Rng, player: LoopPlayer, backing: Source) -> Take:
    """A synthesised loop over `backing`, in time with it: notes that start with a stroke are the hard case."""
    start_s, speed = _passage(rng, backing)
    pulses_s = (backing.pulses_s - start_s) / speed
    strokes = groove(rng, TAKE_S, *_grid(pulses_s[(pulses_s > -1) & (pulses_s < TAKE_S + 1)]))
    strokes = [stroke for stroke in strokes if stroke.drum in player.drums]
    drums = fx.at_level(player.play(rng, strokes, _LENGTH), 0)
    hits = [Hit(stroke.time_s, hit_class(stroke.drum), stroke.strength) for stroke in strokes]
    return _mixed(rng, drums, _excerpt(backing.rest, start_s, speed), hits)


def remix_take(rng: Rng, song: Source, backing: Source) -> Take:
    """A passage of a song's drums at another speed and level, over `backing`; if that is the song, in step with it."""
    start_s, speed = _passage(rng, song)
    rest = _excerpt(backing.rest, *((start_s, speed) if backing is song else _passage(rng, backing)))
    hits = [dataclasses.replace(hit, time_s=(hit.time_s - start_s) / speed) for hit in song.hits]
    return _mixed(rng, fx.equalised(rng, _excerpt(song.drums, start_s, speed), 3), rest, hits)


def _passage(rng: Rng, song: Source) -> tuple[float, float]:
    speed = float(rng.choice(_SPEEDS))
    return rng.uniform(0, max(0, len(song.drums) / RATE - TAKE_S * speed)), speed


def _excerpt(stem: np.ndarray, start_s: float, speed: float) -> np.ndarray:
    start = round(start_s * RATE)
    return Audio(at_speed(stem[start : start + int(_LENGTH * speed) + 1], speed), RATE).block(0, _LENGTH)


def _grid(pulses_s: np.ndarray) -> tuple[float, float]:
    """The step of the even grid that lies nearest to these times, and a time on it."""
    steps_s = np.geomspace(0.1, 0.3, 600)
    resonances = np.exp(2j * np.pi * pulses_s / steps_s[:, None]).sum(axis=1)
    best = np.abs(resonances).argmax()
    return float(steps_s[best]), float(np.angle(resonances[best]) / (2 * np.pi) * steps_s[best])


def _mixed(rng: Rng, drums: np.ndarray, rest: np.ndarray, hits: list[Hit]) -> Take:
    chance = rng.random()
    if chance < 0.02:
        mix = rest
        hits = []
    elif chance < 0.12:
        mix = drums + rng.standard_normal(drums.shape, np.float32) * fx.amplitude(rng.uniform(-70, -40))
    else:
        mix = drums + fx.equalised(rng, rest, 3) * fx.amplitude(rng.normal(1, 5))
    if rng.random() < 0.35:
        mix = (mix[:, :1] + mix[:, 1:]) / 2
    return Take(Audio(0.05 * mix, RATE), [hit for hit in hits if hit.drum in DRUMS and 0 <= hit.time_s < TAKE_S])


def _aligned(hits: list[Hit], drums: np.ndarray) -> list[Hit]:
    """Annotators differ by tens of milliseconds in where a stroke starts, so shift all hits to the steepest rise."""
    step = 44
    treble = np.abs(np.diff(drums[: len(drums) // step * step + 1, 0]))
    envelope = np.sqrt(treble[: len(treble) // step * step].reshape(-1, step).mean(axis=1))
    if len(envelope) < 3 or not hits:
        return hits
    rise = np.maximum(envelope[2:] - envelope[:-2], 0)
    places = np.array([round(hit.time_s * RATE / step) for hit in hits])
    shifts = np.arange(-30, 31)
    shift_s = shifts[rise.take(places + shifts[:, None], mode="clip").sum(axis=1).argmax()] * step / RATE
    return [dataclasses.replace(hit, time_s=hit.time_s + shift_s) for hit in hits]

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
from percussion_lab.training.synth.grooves import Stroke, groove
from percussion_lab.training.synth.kits import RATE, kit_name
from percussion_lab.training.synth.loops import LoopPlayer, at_speed
from percussion_lab.transcribe.hit import DEFAULT_KIT, KIT, Hit
from percussion_lab.transcribe.hit_files import read_hits

TAKE_S = 6.0
_LENGTH = int(TAKE_S * RATE)
_LATE_CUT_S = 0.02  # a stroke that began this long before the first sample is still heard as one
_SPEEDS = np.arange(86, 117, 2) / 100


@dataclass(frozen=True, eq=False)
class Take:
    """A mix and its hits. A hit's confidence is below one where a model labelled it."""

    mix: Audio
    hits: list[Hit]
    unknown: frozenset[str] = frozenset()
    """The hit network's curves of which the hits say nothing."""


@dataclass(frozen=True, eq=False)
class Source:
    """A song to take from. `drums` and `rest` are (samples, 2) at `RATE`, with an RMS of one unless nearly silent."""

    drums: np.ndarray
    rest: np.ndarray
    hits: list[Hit]
    unknown: frozenset[str] = frozenset()
    """As in `Take`."""

    @classmethod
    def load(cls, song: SongFolder, kit: str = DEFAULT_KIT, *, exact: bool = False) -> "Source":
        """Decode a song. Unless its annotation is `exact`, that is moved onto the attacks of its drums.

        Nor is it then taken to cover toms, cymbals or articulations that it never names.
        """
        stems = song.load()
        drums, rest = (
            resample(stem, RATE).samples[:, [0, min(1, stem.channels - 1)]] for stem in (stems.drums, stems.rest)
        )
        least = 0.02 * max(fx.rms(drums), fx.rms(rest))
        drums, rest = (np.ascontiguousarray(stem / np.float32(max(fx.rms(stem), least))) for stem in (drums, rest))
        hits = read_hits(song.hits_path, kit) if song.hits_path else []
        if exact:
            return cls(drums, rest, hits)
        return cls(drums, rest, _aligned(hits, drums), _never_named(hits))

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
    return _mixed(rng, drums, _excerpt(backing.rest, start_s, speed), _hits(strokes))


def solo_take(rng: Rng, player: LoopPlayer) -> Take:
    """One or two drums with nothing else, from a single stroke to a few seconds, often from the very first sample."""
    strokes = [stroke for stroke in groove(rng, TAKE_S, rng.uniform(0.1, 0.3), 0) if stroke.drum in player.drums]
    drums = rng.permutation(sorted({stroke.drum for stroke in strokes}))[: rng.choice([1, 1, 2])]
    strokes = [stroke for stroke in strokes if stroke.drum in drums]
    single = rng.random() < 0.35
    if single:
        strokes = [max(strokes, key=lambda stroke: stroke.strength)]
    first_s = rng.choice([0, 0, rng.uniform(0, 0.4)])
    length_s = first_s + (fx.log_uniform(rng, 0.15, 2) if single else rng.uniform(1.5, 3))
    strokes = [dataclasses.replace(each, time_s=each.time_s - strokes[0].time_s + first_s) for each in strokes]
    strokes = [stroke for stroke in strokes if stroke.time_s < length_s]
    sound = player.play(rng, strokes, int(length_s * RATE), machine=rng.random() < 0.3)
    return _take(rng, fx.at_level(sound, 0), _hits(strokes))


def stroke_take(rng: Rng, player: LoopPlayer) -> Take:
    """A single stroke, as in a sample library. With nothing to compare it with, only its timbre tells the drum."""
    name = rng.choice(sorted({kit_name(drum) for drum in player.drums} & set(KIT)))
    drum = str(rng.choice(sorted(drum for drum in player.drums if kit_name(drum) == name)))
    stroke = Stroke(rng.choice([0, 0, 0, rng.uniform(0, 0.2)]), drum, rng.uniform(0.5, 1))
    length = int((stroke.time_s + fx.log_uniform(rng, 0.15, 2.5)) * RATE)
    sound = player.play(rng, [stroke], length, machine=rng.random() < 0.35)
    return _take(rng, fx.at_level(sound, 0), _hits([stroke]))


def drumless_take(rng: Rng, music: np.ndarray) -> Take:
    """A passage of `music`, (samples, 2) without drums, at another speed."""
    speed = float(rng.choice(_SPEEDS))
    start = int(rng.integers(max(1, len(music) - _LENGTH)))
    passage = at_speed(music[start : start + _LENGTH], speed)
    return _take(rng, fx.at_level(fx.equalised(rng, passage, 3), 0), [])


def remix_take(rng: Rng, song: Source, backing: Source) -> Take:
    """A passage of a song's drums at another speed and level, over `backing`; if that is the song, in step with it."""
    start_s, speed = _passage(rng, song)
    rest = _excerpt(backing.rest, *((start_s, speed) if backing is song else _passage(rng, backing)))
    hits = [dataclasses.replace(hit, time_s=(hit.time_s - start_s) / speed) for hit in song.hits]
    take = _mixed(rng, fx.equalised(rng, _excerpt(song.drums, start_s, speed), 3), rest, hits)
    return dataclasses.replace(take, unknown=song.unknown)


def _hits(strokes: list[Stroke]) -> list[Hit]:
    hits = [Hit(stroke.time_s, kit_name(stroke.drum), stroke.strength) for stroke in strokes]
    return [hit for hit in hits if hit.drum in KIT]


def _never_named(hits: list[Hit]) -> frozenset[str]:
    named = {hit.drum for hit in hits}
    known = {
        "tom": "tom" in named,
        "cymbal": bool({"ride", "crash"} & named),
        "open": "hihat-open" in named,
        "crash": "ride" in named,  # a cymbal of no stated kind reads as a crash
    }
    return frozenset(curve for curve, is_known in known.items() if not is_known)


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
    elif chance < 0.16:
        mix = drums + rng.standard_normal(drums.shape, np.float32) * fx.amplitude(rng.uniform(-70, -40))
    else:
        mix = drums + fx.equalised(rng, rest, 3) * fx.amplitude(rng.normal(1.5, 5.5))
    early_s = [hit.time_s for hit in hits if 0 <= hit.time_s < 0.5]
    if early_s and rng.random() < 0.35:  # loops and samples are cut so that they start with a stroke
        start = int(rng.choice(early_s) * RATE)
        mix = mix[start:]
        hits = [dataclasses.replace(hit, time_s=hit.time_s - start / RATE) for hit in hits]
    return _take(rng, mix, hits)


def _take(rng: Rng, mix: np.ndarray, hits: list[Hit]) -> Take:
    if rng.random() < 0.35:
        mix = (mix[:, :1] + mix[:, 1:]) / 2
    inside = [hit for hit in hits if -_LATE_CUT_S <= hit.time_s < len(mix) / RATE]
    return Take(Audio(0.05 * mix, RATE), [dataclasses.replace(hit, time_s=max(0.0, hit.time_s)) for hit in inside])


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

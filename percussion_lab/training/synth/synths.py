"""Sound sources for rendered songs: SoundFonts through libfluidsynth, and analogue-style drums and synthesisers."""

import ctypes
import ctypes.util
from pathlib import Path

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.training.synth import effects as fx
from percussion_lab.training.synth.effects import Rng, log_uniform
from percussion_lab.training.synth.kits import RATE
from percussion_lab.training.synth.score import Note

DRUM_BANK = 128


class SoundFont:
    """A SoundFont held in memory. The `fluidsynth` program would load it again for every part."""

    def __init__(self, path: Path) -> None:
        name = ctypes.util.find_library("fluidsynth")
        if name is None:
            raise LabError("Rendering songs needs FluidSynth: install the package fluidsynth.")
        self._library = library = ctypes.CDLL(name)
        library.new_fluid_settings.restype = library.new_fluid_synth.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(library.new_fluid_settings())
        library.fluid_settings_setnum(settings, b"synth.sample-rate", ctypes.c_double(RATE))
        for option in (b"synth.reverb.active", b"synth.chorus.active", b"synth.lock-memory"):
            library.fluid_settings_setint(settings, option, 0)
        self._synth = ctypes.c_void_p(library.new_fluid_synth(settings))
        self._font = library.fluid_synth_sfload(self._synth, bytes(path), 0)
        if self._font < 0:
            raise LabError(f"{path} is not a SoundFont that FluidSynth can read.")

    def play(self, notes: list[Note], program: int, n_samples: int, bank: int = 0) -> np.ndarray:
        """(n_samples, 2) of one General MIDI program playing `notes`."""
        library, synth = self._library, self._synth
        library.fluid_synth_all_sounds_off(synth, -1)
        # FluidSynth works in blocks of 64 samples, and would start with what is left of the previous part's last one.
        self._fill(np.empty((128, 2), np.float32))
        library.fluid_synth_program_select(synth, 0, self._font, bank, program)
        events = [(note.time_s, max(1, round(127 * note.strength)), note.key) for note in notes]
        events += [(note.time_s + note.length_s, 0, note.key) for note in notes]
        sound = np.zeros((n_samples, 2), np.float32)
        done = 0
        for time_s, velocity, key in sorted(events):
            until = int(np.clip(time_s * RATE, done, n_samples))
            self._fill(sound[done:until])
            library.fluid_synth_noteon(synth, 0, key, velocity)
            done = until
        self._fill(sound[done:])
        return sound

    def _fill(self, sound: np.ndarray) -> None:
        start = ctypes.c_void_p(sound.ctypes.data)
        self._library.fluid_synth_write_float(self._synth, len(sound), start, 0, 2, start, 1, 2)


def analogue_drum(rng: Rng, drum: str) -> np.ndarray:
    """One stroke (samples, 2) of a random drum machine: swept sines and filtered noise."""
    time_s = np.arange(RATE) / RATE
    noise = rng.standard_normal(RATE)

    def decay(low_s: float, high_s: float) -> np.ndarray:
        return np.exp(-time_s / log_uniform(rng, low_s, high_s))

    def swept(low_hz: float, high_hz: float, sweep: float) -> np.ndarray:
        pitch_hz = log_uniform(rng, low_hz, high_hz) * (
            1 + sweep * decay(0.008, 0.04) + 2 * sweep * decay(0.001, 0.004)
        )
        return np.sin(2 * np.pi * np.cumsum(pitch_hz) / RATE)

    if drum == "kick":
        body = swept(40, 68, rng.uniform(0.7, 4)) * decay(0.05, 0.22) ** (1 + time_s * rng.uniform(0, 15))
        beater = noise * decay(0.001, 0.01) * max(0, rng.uniform(-0.1, 0.25))
        stroke = fx.saturated(body + beater, log_uniform(rng, 0.1, 4))
    elif drum == "snare":
        wires = fx.filtered(noise, "bandpass", (log_uniform(rng, 300, 2500), log_uniform(rng, 5000, 16000)), 1)
        stroke = swept(150, 270, rng.uniform(0, 1)) * decay(0.02, 0.07) + wires * decay(0.03, 0.12) * rng.uniform(
            0.2, 0.8
        )
    elif drum == "clap":
        gap_s = rng.uniform(0.007, 0.013)
        bursts = np.where(time_s < 3 * gap_s, np.exp(-(time_s % gap_s) / 0.003), decay(0.03, 0.1))
        stroke = fx.filtered(noise, "bandpass", (rng.uniform(600, 1200), log_uniform(rng, 2000, 9000))) * bursts
    elif drum.startswith("tom") or drum in ("percussion", "side-stick"):
        low_hz, longest_s = {"tom-low": (70, 0.2), "tom-high": (110, 0.15), "percussion": (200, 0.06)}.get(
            drum, (500, 0.015)
        )
        stroke = swept(low_hz, 1.8 * low_hz, rng.uniform(0.2, 0.8)) * decay(longest_s / 3, longest_s)
        stroke += 0.15 * noise * decay(0.002, 0.02)
    else:
        metal = np.sign(np.sin(2 * np.pi * rng.uniform(200, 900, (6, 1)) * time_s)).sum(axis=0)
        longest_s = {"hihat-open": 0.2, "crash": 0.4, "ride": 0.3, "ride-bell": 0.3}.get(drum, 0.04)
        stroke = fx.filtered(metal * rng.random() + noise * rng.random(), "highpass", rng.uniform(3500, 9000))
        stroke = stroke * decay(longest_s / 4, longest_s)
    return fx.faded(fx.stereo(stroke / np.abs(stroke).max()), 0.7, 0.3)


def synthesiser(rng: Rng, notes: list[Note], n_samples: int, *, bass: bool) -> np.ndarray:
    """(n_samples, 2) of a random wavetable patch whose tone closes from bright to dark, as a filter envelope's does."""
    size = 2048
    harmonics = np.arange(1, size // 2 + 1)
    spectrum = harmonics ** -rng.uniform(0.7, 1.6) * np.where(harmonics % 2, 1, rng.choice([0, 0.4, 1]))
    dark_hz = log_uniform(rng, 60, 700) if bass else log_uniform(rng, 400, 8000)
    bright_hz = dark_hz * log_uniform(rng, 1, 12)
    closing_s = log_uniform(rng, 0.02, 0.3)
    attack_s = log_uniform(rng, 0.001, 0.02 if bass else 0.1)
    decay_s = log_uniform(rng, 0.06, 1)
    sustain = rng.choice([0, 0.4, 0.8, 1])
    release_s = log_uniform(rng, 0.01, 0.08 if bass else 0.4)
    detune = rng.choice([0, 0, 0.004]) if bass else rng.uniform(0, 0.01)

    def play(key: int, length_s: float) -> np.ndarray:
        pitch_hz = 440 * 2 ** ((key - 69) / 12)
        time_s = np.arange(int((length_s + release_s) * RATE), dtype=np.float32) / RATE
        partials_hz = harmonics * pitch_hz
        dark, bright = (
            np.fft.irfft(np.r_[0, -1j * spectrum * (partials_hz < 18000) / np.hypot(1, (partials_hz / cutoff_hz) ** 2)])
            for cutoff_hz in (dark_hz, bright_hz)
        )
        phase = (
            np.arange(len(time_s))[:, None] * (size * pitch_hz / RATE * np.array([1 - detune, 1 + detune]))
        ).astype(int)
        phase &= size - 1
        tone = dark[phase] + (bright - dark)[phase] * np.exp(-time_s / closing_s)[:, None]
        envelope = np.minimum(time_s / attack_s, 1) * (sustain + (1 - sustain) * np.exp(-time_s / decay_s))
        return fx.faded((tone * envelope[:, None]).astype(np.float32), length_s, release_s)

    sound = np.zeros((n_samples, 2), np.float32)
    played: dict[tuple[int, float], np.ndarray] = {}
    for note in notes:
        which = (note.key, round(min(note.length_s, 4.0), 2))
        if which not in played:
            played[which] = play(*which)
        fx.add_at(sound, played[which] * note.strength, note.time_s)
    return sound

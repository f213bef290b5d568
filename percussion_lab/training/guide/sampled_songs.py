"""Songs of hand percussion over plucked, bowed and sung sound, sequenced from single strokes, notes and phrases."""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import sound_files
from percussion_lab.dsp.stft import REFERENCE_RATE as RATE
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.synth import effects

_LENGTH = 8 * RATE
_PHRASES = "phrases"
_SMALL = ("castanets", "clap", "claves", "maracas", "shaker", "tambourine")
"""These have little energy in a mix, so they play beside a drum more often than alone."""
_SCALE = (0, 2, 3, 5, 7, 9, 10, 12)

Rng = np.random.Generator


def write_sampled_songs(data: Path, folder: Path, seeds: Iterable[int], progress: Progress = no_progress) -> None:
    """Write a song folder for each seed, from ``percussion`` and ``no-drums`` in `data`. Those that exist are kept."""
    kinds = {path.name: sound_files(path) for path in sorted((data / "percussion").glob("*/"))}
    tones = [file for path in sorted((data / "no-drums").glob("*/")) for file in sound_files(path)]
    if not kinds or not tones:
        raise LabError(f"{data}: the folders percussion and no-drums are needed, with a sub-folder for each kind")
    seeds = list(seeds)
    for done, seed in enumerate(seeds):
        progress(done / len(seeds), "Sequencing hand percussion")
        song = folder / f"sampled-{seed:04}"
        if not (song / "drums.flac").exists():
            rng = np.random.default_rng([1, seed])
            step_s = rng.uniform(0.1, 0.24)
            for name, stem in (("rest", _backing(rng, tones, step_s)), ("drums", _percussion(rng, kinds, step_s))):
                write_audio(song / f"{name}.flac", Audio(0.9 * stem / (np.abs(stem).max() + 1e-9), RATE), "flac")


def _percussion(rng: Rng, kinds: dict[str, list[Path]], step_s: float) -> np.ndarray:
    drums = [kind for kind in kinds if kind not in _SMALL] or list(kinds)
    chosen = [str(rng.choice(drums)), *map(str, rng.choice(list(kinds), rng.choice([0, 0, 1, 2])))]
    parts: list[np.ndarray] = []
    for kind in chosen:
        if kind == _PHRASES:
            part = _phrase(rng, kinds[kind], rng.normal(0, 3))
        elif rng.random() < 0.2:
            part = _pattern(rng, [_membrane(rng) for _ in range(rng.integers(2, 5))], step_s)
        else:
            semitones = rng.uniform(-4, 3) if kind in _SMALL else rng.uniform(-12, 5)
            files = [kinds[kind][index] for index in rng.integers(len(kinds[kind]), size=rng.integers(2, 7))]
            part = _pattern(rng, [_retuned(_sound(file)[: 2 * RATE], semitones) for file in files], step_s)
        parts.append(_placed(rng, part, rng.uniform(-14, -4) if parts else 0))
    return _in_a_room(rng, np.sum(parts, axis=0))


def _backing(rng: Rng, tones: list[Path], step_s: float) -> np.ndarray:
    parts = []
    for _ in range(rng.integers(1, 4)):
        lengths = np.sqrt([file.stat().st_size for file in tones])
        file = tones[rng.choice(len(tones), p=lengths / lengths.sum())]
        if len(_sound(file)) > 6 * RATE or rng.random() < 0.3:
            part = _phrase(rng, [file], rng.normal(-1, 4))
        else:
            part = _melody(rng, _sound(file), step_s)
        parts.append(_placed(rng, part, rng.uniform(-8, 0)))
    return _in_a_room(rng, np.sum(parts, axis=0))


def _pattern(rng: Rng, strokes: list[np.ndarray], step_s: float) -> np.ndarray:
    """A bar that repeats, with accents, loose timing and a few changes."""
    steps = int(rng.choice([6, 8, 12, 16]))
    played = rng.random(steps) < rng.uniform(0.3, 0.95)
    played[0] = True
    which = rng.integers(len(strokes), size=steps)
    accents_db = rng.uniform(-9, 0, steps)
    levels_db = rng.uniform(-6, 0, len(strokes))
    strokes = [stroke / (np.abs(stroke).max() + 1e-9) for stroke in strokes]
    track = np.zeros((_LENGTH, 2), np.float32)
    for step in range(int(_LENGTH / RATE / step_s)):
        varied = rng.random() < 0.15
        if played[step % steps] != (varied and rng.random() < 0.5):
            stroke = int(rng.integers(len(strokes))) if varied else which[step % steps]
            gain = effects.amplitude(levels_db[stroke] + accents_db[step % steps] + rng.normal(0, 1.5))
            effects.add_at(track, gain * strokes[stroke], max(0.0, step * step_s + rng.normal(0, 0.006)))
    return track


def _membrane(rng: Rng) -> np.ndarray:
    """A stroke on a made-up skin: modes that sink in pitch and die away, and the noise of the hand."""
    time_s = np.arange(RATE) / RATE
    pitch_hz = effects.log_uniform(rng, 50, 450)
    ring_s = effects.log_uniform(rng, 0.025, 0.22)
    bend = 1 + rng.uniform(0, 0.4) * np.exp(-time_s / rng.uniform(0.01, 0.08))
    phase = 2 * np.pi * pitch_hz * np.cumsum(bend) / RATE
    loaded = rng.random() < 0.3  # a weighted skin has nearly harmonic modes
    ratios = np.array([1, 2, 3, 4, 5, 6] if loaded else [1, 1.59, 2.14, 2.3, 2.65, 2.92]) * rng.normal(1, 0.015, 6)
    modes = sum(
        rng.uniform(0.1, 1) / ratio * np.sin(ratio * phase) * np.exp(-time_s * ratio ** rng.uniform(0.3, 1.3) / ring_s)
        for ratio in ratios
    )
    noise = rng.standard_normal(RATE) * np.exp(-time_s / effects.log_uniform(rng, 0.004, 0.04))
    slap = effects.filtered(effects.stereo(noise), "lowpass", effects.log_uniform(rng, 700, 8000))
    return (effects.stereo(np.asarray(modes)) + effects.log_uniform(rng, 0.15, 1.2) * slap).astype(np.float32)


def _melody(rng: Rng, note: np.ndarray, step_s: float) -> np.ndarray:
    key = rng.uniform(-17, 2)
    notes = [_retuned(note[: 2 * RATE], key + degree) for degree in rng.choice(_SCALE, 4, replace=False)]
    track = np.zeros((_LENGTH, 2), np.float32)
    held = rng.uniform(0.8, 2.5)
    time_s = 0.0
    while time_s < _LENGTH / RATE:
        length_s = step_s * rng.choice([1, 2, 2, 3, 4, 8])
        sound = effects.faded(notes[rng.integers(len(notes))], held * length_s, 0.04)
        effects.add_at(track, effects.amplitude(rng.normal(0, 2)) * sound, time_s)
        time_s += length_s
    return track


def _phrase(rng: Rng, files: list[Path], semitones: float) -> np.ndarray:
    sound = _sound(files[rng.integers(len(files))])
    start = rng.integers(max(1, len(sound) - _LENGTH))
    sound = _retuned(sound[start : start + 2 * _LENGTH], semitones)
    return effects.faded(sound, len(sound) / RATE).take(np.arange(_LENGTH), axis=0, mode="wrap")


def _placed(rng: Rng, part: np.ndarray, level_db: float) -> np.ndarray:
    return effects.at_level(effects.panned(part, float(np.clip(rng.normal(0, 0.3), -0.9, 0.9))), level_db - 20)


def _in_a_room(rng: Rng, sound: np.ndarray) -> np.ndarray:
    if rng.random() < 0.4:
        return sound
    return effects.reverberated(rng, sound, effects.log_uniform(rng, 0.2, 1.5), rng.uniform(-22, -8))[:_LENGTH]


def _retuned(sound: np.ndarray, semitones: float) -> np.ndarray:
    return resample(Audio(sound, round(RATE * 2 ** (semitones / 12))), RATE).samples


@functools.lru_cache(maxsize=512)
def _sound(file: Path) -> np.ndarray:
    """In stereo, from where it begins to sound."""
    samples = resample(read_audio(file), RATE).samples
    levels = np.abs(samples).max(axis=1)
    begin = max(0, int(np.argmax(levels > 0.03 * levels.max())) - 64)
    return samples[begin:, [0, min(1, samples.shape[1] - 1)]]

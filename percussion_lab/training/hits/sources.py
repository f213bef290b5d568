"""What the bundled hit network's takes are made of: recorded and rendered songs, sampled drums and drumless music."""

import dataclasses
import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import SongFolder, find_songs, sound_files
from percussion_lab.learn.guide.model import Guide, load_guide
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.training.hits.takes import (
    Source,
    Take,
    drumless_take,
    loop_take,
    remix_take,
    solo_take,
    stroke_take,
)
from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.synth.font_kits import font_instruments
from percussion_lab.training.synth.kits import RATE, find_instruments, hand_percussion, read_stereo
from percussion_lab.training.synth.loops import LoopPlayer
from percussion_lab.transcribe.methods.network import pick_hits

_LABELLING_SHIFTS = (0.86, 0.93, 1.0, 1.07, 1.15)
_ARTICULATIONS = frozenset({"open", "crash"})


class TakeSources:
    """Draws takes of each kind. `data` is the folder of docs/data.md, and `cache` holds the rendered songs."""

    def __init__(self, data: Path, cache: Path) -> None:
        songs = [Source.load(song, "full") for song in find_songs(data / "songs" / "train")]
        self._recorded = songs
        # The stems of these were sorted by file name, which left percussion in some backings: only their drums serve.
        more = find_songs(data / "songs" / "more") if (data / "songs" / "more").is_dir() else []
        self._unannotated = [song for song in songs if not song.hits] + [_drums_only(song) for song in more]
        # MDB Drums annotates every drum, but calls all hi-hats and all cymbals alike.
        self._annotated = [dataclasses.replace(song, unknown=_ARTICULATIONS) for song in songs if song.hits]
        self._model_labelled: list[Source] = []
        self._rendered = find_songs(cache / "rendered")
        instruments = find_instruments(data / "drum-hits") + hand_percussion(data / "percussion")
        self._player = LoopPlayer(instruments + font_instruments(cache / "fonts"))
        self._drumless = [sound_files(folder) for folder in sorted(data.glob("no-drums/*/"))]
        # Every second recording of an instrument is left for measuring.
        self._drumless += [sound_files(folder)[1::2] for folder in sorted(data.glob("instruments/*/"))]

    def label(self, network: HitNetwork) -> None:
        """Have `network` label the songs without an annotation, and keep those that it is mostly sure of."""
        guide = load_guide()
        labelled = [model_labelled(song, network, guide) for song in self._unannotated]
        self._model_labelled = [
            song for song in labelled if sum(hit.confidence > 0.8 for hit in song.hits) > 0.6 * len(song.hits)
        ]

    def draw(self, kind: str, rng: Rng) -> Take:
        """A take: `loop`, `solo`, `stroke`, `drumless`, or a remix of a `rendered`, `annotated` or `model` song."""
        if kind == "loop":
            return loop_take(rng, self._player, self._backing(rng))
        if kind == "solo":
            return solo_take(rng, self._player)
        if kind == "stroke":
            return stroke_take(rng, self._player)
        if kind == "drumless":
            return drumless_take(rng, self._music(rng))
        if kind == "rendered":
            song = self._rendered_song(rng)
            return remix_take(rng, song, song if rng.random() < 0.7 else _one_of(rng, self._recorded))
        songs = {"annotated": self._annotated, "model": self._model_labelled or self._annotated}[kind]
        song = _one_of(rng, songs)
        return remix_take(rng, song, song if len(song.rest) and rng.random() < 0.45 else self._backing(rng))

    def _backing(self, rng: Rng) -> Source:
        return _one_of(rng, self._recorded) if rng.random() < 0.5 else self._rendered_song(rng)

    def _rendered_song(self, rng: Rng) -> Source:
        return Source.load(self._rendered[int(rng.integers(len(self._rendered)))], "full", exact=True)

    def _music(self, rng: Rng) -> np.ndarray:
        if not self._drumless or rng.random() < 0.4:
            return self._backing(rng).rest
        files = self._drumless[rng.integers(len(self._drumless))]
        return _recording(files[rng.integers(len(files))])


def model_labelled(song: Source, network: HitNetwork, guide: Guide) -> Source:
    """The song with the hits that `network` hears in its drums alone, where it errs far less than in a mix.

    Doubtful hits stay, as soft targets.
    """
    guidance = guide.listen(Audio(song.drums, RATE))
    activations = network.activations(guidance, shifts=_LABELLING_SHIFTS)
    hits = pick_hits(activations, guidance, guide.stft(RATE).frame_rate, len(song.drums) / RATE)
    firmer = [dataclasses.replace(hit, confidence=min(1.0, 2 * hit.confidence - 0.45)) for hit in hits]
    return dataclasses.replace(song, hits=sorted(hit for hit in firmer if hit.confidence > 0), unknown=frozenset())


def _drums_only(folder: SongFolder) -> Source:
    return dataclasses.replace(Source.load(folder), rest=np.zeros((0, 2), np.float32))


def _one_of(rng: Rng, songs: Sequence[Source]) -> Source:
    return songs[int(rng.integers(len(songs)))]


_recording = functools.lru_cache(maxsize=64)(read_stereo)

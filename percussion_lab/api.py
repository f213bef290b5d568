"""The public Python interface: the names in ``__all__``. All other modules may change in any release.

from percussion_lab.api import separate

stems = separate("song.mp3")
stems.save("song")  # drums.wav and rest.wav
"""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import MOST_CHANNELS, read_audio
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.library import Library
from percussion_lab.store.song import Song
from percussion_lab.store.stem_files import refuse_overwriting
from percussion_lab.transcribe.hit import Hit
from percussion_lab.workbench.orders import Orders, drums_and_rest, write_drums_and_rest
from percussion_lab.workbench.study import Study

__all__ = [
    "Audio",
    "Cancelled",
    "Component",
    "Hit",
    "LabError",
    "Stems",
    "identify_instrument",
    "read_audio",
    "separate",
    "transcribe",
]


@dataclass(frozen=True, eq=False)
class Component:
    """One sound of a decomposition."""

    key: str
    frequencies_hz: np.ndarray
    spectrum: np.ndarray
    times_s: np.ndarray
    gain: np.ndarray
    features: Mapping[str, float]
    confidence: float
    """The model's, 0 to 1, that it is percussive."""
    drum_part: float
    """How much of it is in the drums, by its label or else the prediction: 1 or 0, or between for a doubtful one."""


class Stems:
    """What `separate` returns. Sound is rendered when it is first asked for."""

    def __init__(self, study: Study, notice: str, sources: Sequence[Path]) -> None:
        self._study, self._sources = study, sources
        self.notice = notice
        """Something worth telling the user, such as that the method needs stereo; usually empty."""

    @functools.cached_property
    def drums(self) -> Audio:
        """With the song's rate, channels and length."""
        return render_whole(self._study.separation, self._study.audio, self._study.weights(drums=1, rest=0))

    @functools.cached_property
    def rest(self) -> Audio:
        """The song without its drums."""
        return render_whole(self._study.separation, self._study.audio, self._study.weights(drums=0, rest=1))

    @functools.cached_property
    def components(self) -> list[Component]:
        """Empty for the methods that do not factorise."""
        study, decomposition = self._study, self._study.decomposition
        if decomposition is None:
            return []
        return [
            Component(
                each.key,
                decomposition.frequencies_hz,
                each.spectrum,
                np.arange(each.first_frame, each.stop_frame) / decomposition.stft.frame_rate,
                each.gain,
                each.features,
                float(confidence),
                float(part),
            )
            for each, confidence, part in zip(study.components, study.confidence, study.drum_parts, strict=True)
        ]

    def render(self, weights: Sequence[float]) -> Audio:
        """Any remix: one gain for each of `components`, or without components for the drums and for the rest."""
        if len(weights) != len(self._study.percussive):
            raise LabError(f"this separation takes {len(self._study.percussive)} weights, not {len(weights)}")
        return render_whole(self._study.separation, self._study.audio, np.asarray(weights))

    def save(self, folder: Path | str, *, encoding: str = "float") -> list[Path]:
        """Write drums and rest into `folder` as ``float``, ``wav24``, ``wav16`` or ``flac``, and return their paths."""
        paths = drums_and_rest(Path(folder), encoding)
        refuse_overwriting(paths, self._sources)
        self.notice = write_drums_and_rest(self._study, Path(folder), encoding, no_progress) or self.notice
        return paths


def separate(
    song: Path | str | Audio,
    *,
    method: str | None = None,
    settings: Mapping[str, object] | None = None,
    hits: Sequence[Hit] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
) -> Stems:
    """Take the drums out of a song, as ``percussion-lab separate`` does.

    `settings` are the method's, by name. `hits` is a score for the methods that can use one. With `bundled`, the
    person's labels are not used. `progress` is called with a fraction and a stage, and may raise `Cancelled`.
    """
    with _orders(song, bundled) as (orders, song_id):
        order = orders.separation(song_id, method, settings, hits)
    return Stems(*order.study(_audio(song), progress), [] if isinstance(song, Audio) else [Path(song).absolute()])


def transcribe(
    song: Path | str | Audio,
    *,
    method: str | None = None,
    settings: Mapping[str, object] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
) -> list[Hit]:
    """A song's kick, snare and hi-hat hits in order of time. With `bundled`, the person's corrections are not used."""
    with _orders(song, bundled) as (orders, song_id):
        order = orders.transcription(song_id, method, settings or {})
    return order.hits(_audio(song), progress)


def identify_instrument(sound: Path | str | Audio, *, model: Path | str | None = None) -> dict[str, float]:
    """The score of every instrument that the model knows, best first. The default is the bundled model."""
    from percussion_lab.learn.instruments import load_instrument_model

    return load_instrument_model(None if model is None else Path(model)).scores(_audio(sound))


@contextlib.contextmanager
def _orders(song: Path | str | Audio, bundled: bool) -> Iterator[tuple[Orders, str]]:
    with contextlib.closing(Library.blank() if bundled else Library.for_reading()) as library:
        if library.notice:
            warnings.warn(library.notice, stacklevel=4)
        orders = Orders(library)
        yield orders, Song.at(Path(song)).id if orders.knows_songs and not isinstance(song, Audio) else ""


def _audio(song: Path | str | Audio) -> Audio:
    if not isinstance(song, Audio):
        return read_audio(song)
    if not song.samples.size or not np.isfinite(song.samples).all():
        raise LabError("the sound is empty, or has samples that are not finite numbers")
    if song.channels > MOST_CHANNELS:
        raise LabError(f"the sound has {song.channels} channels; its samples must have the shape (samples, channels)")
    return song

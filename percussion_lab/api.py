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
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.batch.requests import Requests
from percussion_lab.batch.result_files import drums_and_rest, write_drums_and_rest
from percussion_lab.batch.runner import run
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.library import Library
from percussion_lab.store.stem_files import refuse_overwriting
from percussion_lab.transcribe.hit import Hit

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

    def __init__(self, analysis: LabelledAnalysis, notice: str, sources: Sequence[Path]) -> None:
        self._analysis, self._sources = analysis, sources
        self.notice = notice
        """Something worth telling the user, such as that the method needs stereo; usually empty."""

    @functools.cached_property
    def drums(self) -> Audio:
        """With the song's rate, channels and length."""
        return render_whole(self._analysis.separation, self._analysis.audio, self._analysis.weights(drums=1, rest=0))

    @functools.cached_property
    def rest(self) -> Audio:
        """The song without its drums."""
        return render_whole(self._analysis.separation, self._analysis.audio, self._analysis.weights(drums=0, rest=1))

    @functools.cached_property
    def components(self) -> list[Component]:
        """Empty for the methods that do not factorise."""
        analysis = self._analysis
        decomposition = self._analysis.decomposition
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
            for each, confidence, part in zip(
                analysis.components, analysis.confidence, analysis.drum_parts, strict=True
            )
        ]

    def render(self, weights: Sequence[float]) -> Audio:
        """Any remix: one gain for each of `components`, or without components for the drums and for the rest."""
        if len(weights) != len(self._analysis.percussive):
            raise LabError(f"this separation takes {len(self._analysis.percussive)} weights, not {len(weights)}")
        return render_whole(self._analysis.separation, self._analysis.audio, np.asarray(weights))

    def save(self, folder: Path | str, *, encoding: str = "float") -> list[Path]:
        """Write drums and rest into `folder` as ``float``, ``wav24``, ``wav16`` or ``flac``, and return their paths."""
        paths = drums_and_rest(user_path(folder), encoding)
        refuse_overwriting(paths, self._sources)
        self.notice = write_drums_and_rest(self._analysis, user_path(folder), encoding, no_progress) or self.notice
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
    source = _source(song)
    with _requests(bundled) as requests:
        request = requests.separation(source, method, settings, hits)
    result = run(request, progress)
    assert result.analysis
    return Stems(result.analysis, result.notice, [source.absolute()] if isinstance(source, Path) else [])


def transcribe(
    song: Path | str | Audio,
    *,
    method: str | None = None,
    settings: Mapping[str, object] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
) -> list[Hit]:
    """A song's kick, snare and hi-hat hits in order of time. With `bundled`, the person's corrections are not used."""
    with _requests(bundled) as requests:
        request = requests.transcription(_source(song), method, settings)
    transcription = run(request, progress).transcription
    assert transcription
    return transcription.hits


def identify_instrument(sound: Path | str | Audio, *, model: Path | str | None = None) -> dict[str, float]:
    """The score of every instrument that the model knows, best first. The default is the bundled model."""
    from percussion_lab.learn.instruments.model import load_instrument_model

    source = _source(sound)
    loaded = load_instrument_model(None if model is None else user_path(model))
    return loaded.scores(source if isinstance(source, Audio) else read_audio(source))


@contextlib.contextmanager
def _requests(bundled: bool) -> Iterator[Requests]:
    with contextlib.closing(Library.blank() if bundled else Library.for_reading()) as library:
        if library.notice:
            warnings.warn(library.notice, stacklevel=4)
        yield Requests(library)


def _source(song: Path | str | Audio) -> Path | Audio:
    if not isinstance(song, Audio):
        return user_path(song)
    if not song.samples.size or not np.isfinite(song.samples).all():
        raise LabError("the sound is empty, or has samples that are not finite numbers")
    if song.channels > MOST_CHANNELS:
        raise LabError(f"the sound has {song.channels} channels; its samples must have the shape (samples, channels)")
    return song

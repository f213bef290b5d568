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
from percussion_lab.batch.runner import joined, run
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
    """One sound of a decomposition. Its magnitude spectrogram is about ``np.outer(gain, spectrum)``."""

    key: str
    """Its name within the analysis: ``7``, or ``2.7`` in the second section of a song that is analysed in sections."""
    frequencies_hz: np.ndarray
    """(frequencies,): the STFT's bins or the centres of bands, in Hz, ascending."""
    spectrum: np.ndarray
    """(frequencies,): linear magnitude at each of `frequencies_hz`, not negative."""
    times_s: np.ndarray
    """(frames,): the centre of each frame that it covers, in seconds from the start of the song."""
    gain: np.ndarray
    """(frames,): linear gain at each of `times_s`, not negative."""
    features: Mapping[str, float]
    """What the classifier knows it by; the names depend on the method."""
    confidence: float
    """The model's, 0 to 1, that it is percussive."""
    drum_part: float
    """How much of it is in the drums, by its label or else the prediction: 1 or 0, or between for a doubtful one."""


class Stems:
    """What `separate` returns. Sound is rendered when it is first asked for."""

    def __init__(self, analysis: LabelledAnalysis, notice: str, sources: Sequence[Path]) -> None:
        self._analysis = analysis
        self._sources = sources
        self._separation_notice = notice
        self.notice = notice
        """Something worth telling the user, such as that the file was cut short; usually empty. `save` adds its own."""

    @functools.cached_property
    def drums(self) -> Audio:
        """The drums: float32 (samples, channels), with the song's rate, channels and length."""
        return render_whole(self._analysis.separation, self._analysis.audio, self._analysis.weights(drums=1, rest=0))

    @functools.cached_property
    def rest(self) -> Audio:
        """The song without its drums, in the same shape. With the default settings the two sum to the song."""
        return render_whole(self._analysis.separation, self._analysis.audio, self._analysis.weights(drums=0, rest=1))

    @functools.cached_property
    def components(self) -> list[Component]:
        """The sounds that the song was taken apart into; empty for the methods that do not factorise."""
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
        """Any remix: one gain for each of `components`, or without components for the drums and for the rest.

        The gains are linear: 0 mutes, 1 keeps and 2 adds 6 dB. The result has the song's rate, channels and length.
        Raises `LabError` for another number of weights.
        """
        if len(weights) != len(self._analysis.percussive):
            raise LabError(f"this separation takes {len(self._analysis.percussive)} weights, not {len(weights)}")
        return render_whole(self._analysis.separation, self._analysis.audio, np.asarray(weights))

    def save(self, folder: Path | str, *, encoding: str = "float", name_after_song: bool = False) -> list[Path]:
        """Write the drums and the rest, with the song's tags, cover, channel layout and time reference.

        Parameters
        ----------
        folder
            It is made if need be. Files of the same names in it are replaced, unless one is the song itself.
        encoding
            ``float`` (32-bit WAV), ``wav24``, ``wav16``, ``flac``, ``mp3``, ``m4a`` or ``opus``. In all but the first,
            both stems are turned down alike if one would clip. `notice` then says so, and names whatever else the
            format cannot hold.
        name_after_song
            Write ``Song - drums.wav`` in place of ``drums.wav``. The song must have been given as a path.

        Returns
        -------
        list of Path
            The drums' file and the rest's.
        """
        if name_after_song and not self._sources:
            raise LabError("the song was not given as a file, so it has no name for the stems")
        paths = drums_and_rest(user_path(folder), encoding, self._sources[0] if name_after_song else None)
        refuse_overwriting(paths, self._sources)
        written = write_drums_and_rest(self._analysis, paths, encoding, no_progress)
        self.notice = joined(self._separation_notice, written)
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

    Parameters
    ----------
    song
        A sound or video file, or an `Audio`: samples of shape (samples, channels), full scale at 1, and a rate in Hz.
    method
        A separator that ``percussion-lab methods`` lists. By default ``guided``; a file that was labelled in the
        window is separated as it was labelled.
    settings
        Values by the names that ``percussion-lab methods NAME`` lists, such as ``{"nmf.components": 40}``.
    hits
        The song's score, with times in seconds, for the methods that can use one.
    bundled
        Use the bundled model alone, and nothing from the person's library.
    progress
        Called with the fraction done, 0 to 1, and the name of the stage. It may raise `Cancelled` to stop the work.

    Returns
    -------
    Stems
        The drums, the rest and the components. Its `notice` says if anything was irregular.

    Raises
    ------
    LabError
        If the song cannot be read, or the method or a setting is wrong.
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
    """Find a song's drum hits, as ``percussion-lab transcribe`` does.

    Parameters
    ----------
    song
        A sound or video file, or an `Audio`.
    method
        A transcriber that ``percussion-lab methods`` lists; by default the one that the command uses.
    settings
        Values by the names that ``percussion-lab methods NAME`` lists.
    bundled
        Leave out the person's corrections of this song's hits.
    progress
        As for `separate`.

    Returns
    -------
    list of Hit
        In order of time. Each has `time_s` in seconds from the first sample, the name of its `drum`, and a `velocity`
        and a `confidence` from 0 to 1. A notice, such as that the file was cut short, is issued as a `UserWarning`.

    Raises
    ------
    LabError
        If the song cannot be read, or the method or a setting is wrong.
    """
    with _requests(bundled) as requests:
        request = requests.transcription(_source(song), method, settings)
    result = run(request, progress)
    if result.notice:
        warnings.warn(result.notice if isinstance(song, Audio) else f"{song}: {result.notice}", stacklevel=2)
    assert result.transcription
    return result.transcription.hits


def identify_instrument(sound: Path | str | Audio, *, model: Path | str | None = None) -> dict[str, float]:
    """Name the instrument in a recording of one, as ``percussion-lab instruments classify`` does.

    Parameters
    ----------
    sound
        A sound file, or an `Audio`. A notice about an irregular file is issued as a `UserWarning`.
    model
        A file from ``percussion-lab instruments train``; by default the bundled model.

    Returns
    -------
    dict
        The score of every instrument that the model knows, by name, best first. Higher is better.

    Raises
    ------
    LabError
        If the sound or the model cannot be read.
    """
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

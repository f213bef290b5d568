"""The public Python interface: the names in ``__all__``. All other modules may change in any release.

from percussion_lab.api import separate

stems = separate("song.mp3")
stems.save("song")  # drums.wav and rest.wav
"""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import MOST_CHANNELS, read_audio
from percussion_lab.batch.profiles import chosen_profile
from percussion_lab.batch.requests import Requests
from percussion_lab.batch.runner import find_beats, find_hits, joined, read_song, run
from percussion_lab.batch.stems import Component, Stems
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.store.library import Library
from percussion_lab.transcribe.hit import DEFAULT_KIT, Hit

__all__ = [
    "Audio",
    "Beat",
    "Cancelled",
    "Component",
    "Hit",
    "LabError",
    "Stems",
    "identify_instrument",
    "read_audio",
    "separate",
    "track_beats",
    "transcribe",
]


class Beat(NamedTuple):
    """A line of ``beats.txt``."""

    time_s: float
    number: int
    """Its place in its bar; 1 is a downbeat."""


def separate(
    song: Path | str | Audio,
    *,
    method: str | None = None,
    settings: Mapping[str, object] | None = None,
    hits: Sequence[Hit] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
    from_stem: Path | str | Audio | None = None,
    profile: Path | str | None = None,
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
    from_stem
        Another separator's drums, to take the guide's place. With no labels the result's drums equal them. They are
        brought to the song's rate, channels and timing, and `notice` says so.
    profile
        A file from `Stems.save_profile` or the window, or the name of a profile in the library, to take the active
        one's place. Its tuned guide is used, also with `bundled`.

    Returns
    -------
    Stems
        The drums, the rest and the components. Its `notice` says if anything was irregular.

    Raises
    ------
    LabError
        If the song cannot be read, the method or a setting is wrong, the stem is not this song's, or the profile is
        missing or damaged.
    """
    stem = None if from_stem is None else _source(from_stem)
    with _requests(bundled, profile) as requests:
        request = requests.separation(_source(song), method, settings, hits, stem)
        teachable = requests.teachable(request)
    if download := request.check_ready():
        warnings.warn(download, stacklevel=2)
    result = run(request, progress)
    assert result.analysis
    return Stems(result.analysis, result.notice, request, teachable)


def transcribe(
    song: Path | str | Audio,
    *,
    method: str | None = None,
    settings: Mapping[str, object] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
    kit: str = DEFAULT_KIT,
    sensitivity: Mapping[str, float] | None = None,
    profile: Path | str | None = None,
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
    kit
        ``basic`` has ``kick``, ``snare`` and ``hihat``; ``full`` adds ``hihat-open``, ``tom``, ``ride`` and ``crash``.
    sensitivity
        By drum, 0 to 1, such as ``{"snare": 0.7}``. The higher, the more doubtful strokes count; the default is 0.5.
    profile
        As for `separate`. The default transcriber listens through its guide, and obeys its marks of no drums.

    Returns
    -------
    list of Hit
        In order of time. Each has `time_s` in seconds from the first sample, the name of its `drum`, and a `velocity`
        and a `confidence` from 0 to 1; `midi_key` tells the toms apart. A notice, such as that no drums were heard, is
        issued as a `UserWarning`.

    Raises
    ------
    LabError
        If the song cannot be read, or the method, a setting, the kit or a sensitivity is wrong.
    """
    with _requests(bundled, profile) as requests:
        request = requests.transcription(_source(song), method, settings, kit=kit, sensitivity=sensitivity)
    result = run(request, progress)
    _warn(song, result.notice)
    assert result.transcription
    return result.transcription.hits_in(kit)


def track_beats(
    song: Path | str | Audio,
    *,
    hits: Sequence[Hit] | None = None,
    bundled: bool = False,
    progress: Progress = no_progress,
) -> list[Beat]:
    """Find a song's beats and bars: what ``percussion-lab transcribe`` writes to ``beats.txt``.

    Parameters
    ----------
    song
        A sound or video file, or an `Audio`.
    hits
        The song's hits, best of the full kit. Without them the song is transcribed first.
    bundled
        Leave out the person's corrections of this song's beats and hits.
    progress
        As for `separate`.

    Returns
    -------
    list of Beat
        Pairs of a time in seconds and the beat's number in its bar, in order. Where there is no steady pulse the list
        is empty, and a `UserWarning` says so.

    Raises
    ------
    LabError
        If the song cannot be read.
    """
    with _requests(bundled) as requests:
        request = requests.transcription(_source(song))
    audio = read_song(request, within(progress, 0, 0.1))
    if hits is None:
        hits = find_hits(request, audio, within(progress, 0.1, 0.8)).kit_hits
    grid = find_beats(request, audio, hits, within(progress, 0.8, 1))
    _warn(song, joined(audio.notice, "" if grid else "no steady pulse was found"))
    return [Beat(*beat) for beat in zip(grid.times_s, grid.numbers, strict=True)]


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
        The score of every instrument that the model knows, by name, best first. Higher is better. Its attribute
        ``unsure`` is true if the sound is unlike any that the model learned from.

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
def _requests(bundled: bool, profile: Path | str | None = None) -> Iterator[Requests]:
    with contextlib.closing(Library.blank() if bundled else Library.for_reading()) as library:
        if library.notice:
            warnings.warn(library.notice, stacklevel=4)
        with chosen_profile(profile) as chosen:
            yield Requests(library, chosen)


def _warn(song: Path | str | Audio, notice: str) -> None:
    if notice:
        warnings.warn(notice if isinstance(song, Audio) else f"{song}: {notice}", stacklevel=3)


def _source(song: Path | str | Audio) -> Path | Audio:
    if not isinstance(song, Audio):
        return user_path(song)
    if not song.samples.size or not np.isfinite(song.samples).all():
        raise LabError("the sound is empty, or has samples that are not finite numbers")
    if song.channels > MOST_CHANNELS:
        raise LabError(f"the sound has {song.channels} channels; its samples must have the shape (samples, channels)")
    return song

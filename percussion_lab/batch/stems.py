"""A separated song as the Python interface returns it. `percussion_lab.api` makes these names public."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.batch.kit import Kit
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.batch.requests import Request, Teachable
from percussion_lab.batch.result_files import DEFAULT_STEMS, stem_files, write_stem_files
from percussion_lab.batch.runner import find_kit, joined, silent_drums_notice
from percussion_lab.batch.teaching_apart import marks_given, teach_apart
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.profile_file import Profile, write_profile
from percussion_lab.store.song import readable
from percussion_lab.store.stem_files import refuse_overwriting
from percussion_lab.transcribe.kit_stems import KIT_STEMS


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

    def __init__(self, analysis: LabelledAnalysis, notice: str, request: Request, teachable: Teachable) -> None:
        self._analysis = analysis
        self._request = request
        self._teachable = teachable
        self._song = request.source.absolute() if isinstance(request.source, Path) else None
        stem = request.spec.stem if isinstance(request.spec, AnalysisSpec) else None
        self._given_stems = [stem.absolute()] if isinstance(stem, Path) else []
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
    def kit(self) -> dict[str, Audio]:
        """The drums in six parts that sum to `drums`, by name. Asking for them transcribes the song.

        The names are ``kick``, ``snare``, ``hihat``, ``toms``, ``cymbals`` and ``other-percussion``.
        """
        audio = self._analysis.audio
        return {name: gather(self._fitted_kit.blocks(name), audio.rate, audio.channels) for name in KIT_STEMS}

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

    def save(
        self, folder: Path | str, *, encoding: str = "float", name_after_song: bool = False, stems: str = DEFAULT_STEMS
    ) -> list[Path]:
        """Write the drums and the rest, with the song's tags, cover, channel layout and time reference.

        Parameters
        ----------
        folder
            It is made if need be. Files of the same names in it are replaced, unless one is the song or its stem.
        encoding
            ``float`` (32-bit WAV), ``wav24``, ``wav16``, ``flac``, ``mp3``, ``m4a`` or ``opus``. In all but the first,
            both stems are turned down alike if one would clip. `notice` then says so, and names whatever else the
            format cannot hold.
        name_after_song
            Write ``Song - drums.wav`` in place of ``drums.wav``. The song must have been given as a path.
        stems
            ``drums``, or ``kit`` to write the six parts of `kit` as well.

        Returns
        -------
        list of Path
            The drums' file and the rest's, and then any of the kit.
        """
        if name_after_song and not self._song:
            raise LabError("the song was not given as a file, so it has no name for the stems")
        files = stem_files(user_path(folder), stems, encoding, self._song if name_after_song else None)
        refuse_overwriting(files.values(), [self._song] if self._song else [])
        refuse_overwriting(files.values(), self._given_stems, "stem")
        kit = self._fitted_kit if stems == "kit" else None
        written = write_stem_files(self._analysis, kit, files, encoding, no_progress)
        self.notice = joined(self._separation_notice, written)
        return list(files.values())

    def teach(
        self,
        labels: Mapping[str, bool] | None = None,
        no_drums: Sequence[Sequence[float]] = (),
        only_drums: Sequence[Sequence[float]] = (),
        *,
        progress: Progress = no_progress,
    ) -> "Stems":
        """Label and mark this song, tune the guide on it, and separate it again: the window's Learn.

        It takes some seconds. Neither these stems nor the library change.

        Parameters
        ----------
        labels
            By `Component.key`, whether a component is percussive. They add to any that the song has.
        no_drums, only_drums
            Stretches as ``(start_s, stop_s)``, or boxes as ``(start_s, stop_s, low_hz, high_hz)``.
        progress
            As for `separate`.

        Returns
        -------
        Stems
            With new components, to which the labels have passed. They can be taught further.

        Raises
        ------
        LabError
            For an unknown key, a mark outside the song, marks that contradict each other, or nothing to learn from.
        """
        marks = [*marks_given(no_drums, drums=False), *marks_given(only_drums, drums=True)]
        analysis, teachable = teach_apart(self._analysis, self._song, self._teachable, labels or {}, marks, progress)
        request = dataclasses.replace(
            self._request,
            source=self._song or self._request.source,
            marks=analysis.annotations.marks,
            guide=teachable.content.guide or b"",
        )
        return Stems(analysis, joined(analysis.audio.notice, silent_drums_notice(analysis)), request, teachable)

    def save_profile(self, path: Path | str) -> Path:
        """Write the labels, the marks and the tuned guide that these stems were made with, for ``profile=``.

        That includes the profile that the song was separated with, so several songs can teach one. The file holds no
        audio. Raises `LabError` if there is nothing to save.
        """
        content = self._teachable.content
        path = user_path(path)
        if not (content.labels or content.documents or content.guide):
            raise LabError(f"{path}: not written, as these stems were taught nothing; save those that teach returns")
        refuse_overwriting([path], [self._song] if self._song else [])
        refuse_overwriting([path], self._given_stems, "stem")
        write_profile(path, Profile(readable(path.stem), content))
        return path

    @functools.cached_property
    def _fitted_kit(self) -> Kit:
        kit, notice = find_kit(self._request, self._analysis)
        self._separation_notice = joined(self._separation_notice, notice)
        self.notice = joined(self.notice, notice)
        return kit

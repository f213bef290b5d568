"""Carries out a request. The window, the commands and the API all analyse and transcribe through `run`."""

import dataclasses
import time
from dataclasses import dataclass
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encodings import encoding_named
from percussion_lab.batch import result_files
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.batch.requests import Request, ResultFiles
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_file import analysis_id
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec, TranscriptionSpec, digest
from percussion_lab.store.song import Song
from percussion_lab.store.transcription import Transcription

_LEAST_DRUM_SHARE = 1e-6


@dataclass(frozen=True)
class Result:
    """What a request gave. An analysis that went into files or the cache does not come back as well."""

    record: AnalysisRecord | None = None
    analysis: LabelledAnalysis | None = None
    transcription: Transcription | None = None
    notice: str = ""
    skipped: bool = False


def run(request: Request, progress: Progress = no_progress) -> Result:
    """Separate or transcribe the song, and deliver the result to the request's output."""
    if isinstance(request.output, ResultFiles):
        return _run_to_files(request, request.output, progress)
    result = _compute(request, _audio(request, within(progress, 0, 0.1)), within(progress, 0.1, 1))
    if isinstance(request.output, AnalysisCache) and result.analysis:
        try:
            request.output.put(result.analysis.record, result.analysis.result)
        except LabError:
            return result  # a cache that cannot be written must not keep a song from opening
        return dataclasses.replace(result, analysis=None)
    return result


def _run_to_files(request: Request, files: ResultFiles, progress: Progress) -> Result:
    target = files.target
    named_after = target.source if files.named_after_song else None
    if isinstance(request.spec, AnalysisSpec):
        command = "separate"
        outputs = result_files.drums_and_rest(target.folder, files.encoding, named_after)
    else:
        command = "transcribe"
        outputs = result_files.hit_files(target.folder, named_after)
    song = Song.at(_located(target.source, request.directory))
    key = digest([song.id, request.key, files.encoding, *([outputs[0].name] if named_after else [])])
    if files.resume and target.is_done(command, key, outputs):
        return Result(skipped=True)
    audio = _audio(request, within(progress, 0, 0.08))
    encoding_named(files.encoding).check_channels(target.source, audio.channels)  # before the work, not after
    result = _compute(request, audio, within(progress, 0.08, 0.8))
    written = ""
    with target.producing(song, command, key):
        if result.analysis:
            writing = within(progress, 0.8, 1)
            written = result_files.write_drums_and_rest(result.analysis, outputs, files.encoding, writing)
        if result.transcription:
            result_files.write_hit_files(outputs, result.transcription.hits)
    return Result(result.record, notice=joined(result.notice, written))


def joined(*notices: str) -> str:
    """Several notices as one, leaving out the empty."""
    return "; ".join(filter(None, notices))


def silent_drums_notice(analysis: LabelledAnalysis) -> str:
    """A notice if the components that count as drums hold under a millionth of the energy; otherwise nothing."""
    if not analysis.components or analysis.classifier is None:
        return ""
    energies = [component.energy for component in analysis.components]
    if analysis.drum_parts @ energies >= _LEAST_DRUM_SHARE * sum(energies):
        return ""
    return "no component counts as a drum, so the drums are silent; label some in the window, or try another method"


def _audio(request: Request, progress: Progress) -> Audio:
    if isinstance(request.source, Audio):
        return request.source
    return read_audio(_located(request.source, request.directory), progress, warn=False)


def _compute(request: Request, audio: Audio, progress: Progress) -> Result:
    if isinstance(request.spec, TranscriptionSpec):
        found = methods.transcribe(audio, request.spec.method, request.spec.settings, progress=progress)
        result = Result(transcription=dataclasses.replace(request.corrections, candidates=tuple(found)))
    else:
        result = _separate(request, request.spec, audio, progress)
    return dataclasses.replace(result, notice=joined(audio.notice, result.notice))


def _separate(request: Request, spec: AnalysisSpec, audio: Audio, progress: Progress) -> Result:
    known = request.known
    if known and (cached := request.cache.load(known.id)):
        record, analysis = known, cached
    else:
        record, analysis = _analyse(audio, request.song_id, spec, progress)
    annotations = request.annotations.get(record.id, Annotations())
    labelled = LabelledAnalysis.of(audio, record, analysis, annotations, request.classifier)
    notice = getattr(labelled.separation, "notice", "")
    if known and known.id != record.id and request.annotations[known.id] != Annotations():
        notice = "the analysis that you labelled was not found; your labels count through the model alone"
    return Result(record, labelled, notice=joined(notice, silent_drums_notice(labelled)))


def _analyse(audio: Audio, song_id: str, spec: AnalysisSpec, progress: Progress) -> tuple[AnalysisRecord, Analysis]:
    began = time.perf_counter()
    analysis = methods.analyse(audio, spec.method, spec.changes, hits=spec.hits, progress=progress)
    seconds = time.perf_counter() - began
    count = len(analysis.separation.components) if isinstance(analysis.separation, Decomposition) else 0
    return AnalysisRecord(song_id, analysis_id(spec.method, analysis), spec, count, seconds), analysis


def _located(source: Path, directory: Path) -> Path:
    """Messages name a song as the person did, wherever that is possible."""
    return source if Path.cwd() == directory else directory / source

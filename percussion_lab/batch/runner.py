"""Carries out a request. The window, the commands and the API all analyse and transcribe through `run`."""

import dataclasses
import time
from dataclasses import dataclass
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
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
    result = _compute(request, progress)
    if isinstance(request.output, AnalysisCache) and result.analysis:
        try:
            request.output.put(result.analysis.record, result.analysis.result)
        except LabError:
            return result  # a cache that cannot be written must not keep a song from opening
        return dataclasses.replace(result, analysis=None)
    return result


def _run_to_files(request: Request, files: ResultFiles, progress: Progress) -> Result:
    target = files.target
    if isinstance(request.spec, AnalysisSpec):
        command = "separate"
        outputs = result_files.drums_and_rest(target.folder, files.encoding)
    else:
        command = "transcribe"
        outputs = result_files.hit_files(target.folder)
    song = Song.at(_located(target.source, request.directory))
    key = digest([song.id, request.key, files.encoding])
    if files.resume and target.is_done(command, key, outputs):
        return Result(skipped=True)
    result = _compute(request, within(progress, 0, 0.8))
    notices = [result.notice]
    with target.producing(song, command, key):
        if result.analysis:
            writing = within(progress, 0.8, 1)
            notices.append(result_files.write_drums_and_rest(result.analysis, target.folder, files.encoding, writing))
        if result.transcription:
            result_files.write_hit_files(target.folder, result.transcription.hits)
    return Result(result.record, notice="; ".join(filter(None, notices)))


def _compute(request: Request, progress: Progress) -> Result:
    audio = request.source
    if not isinstance(audio, Audio):
        audio = read_audio(_located(audio, request.directory), within(progress, 0, 0.1))
        progress = within(progress, 0.1, 1)
    if isinstance(request.spec, TranscriptionSpec):
        found = methods.transcribe(audio, request.spec.method, request.spec.settings, progress=progress)
        return Result(transcription=dataclasses.replace(request.corrections, candidates=tuple(found)))
    return _separate(request, request.spec, audio, progress)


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
    return Result(record, labelled, notice=notice)


def _analyse(audio: Audio, song_id: str, spec: AnalysisSpec, progress: Progress) -> tuple[AnalysisRecord, Analysis]:
    began = time.perf_counter()
    analysis = methods.analyse(audio, spec.method, spec.changes, hits=spec.hits, progress=progress)
    seconds = time.perf_counter() - began
    count = len(analysis.separation.components) if isinstance(analysis.separation, Decomposition) else 0
    return AnalysisRecord(song_id, analysis_id(spec.method, analysis), spec, count, seconds), analysis


def _located(source: Path, directory: Path) -> Path:
    """Messages name a song as the person did, wherever that is possible."""
    return source if Path.cwd() == directory else directory / source

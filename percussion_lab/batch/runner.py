"""Carries out a request. The window, the commands and the API all analyse and transcribe through `run`."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encodings import encoding_named
from percussion_lab.batch import result_files
from percussion_lab.batch.kit import Kit
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.batch.requests import Request, ResultFiles
from percussion_lab.batch.teaching import teach
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.outside_stem import align_stem
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_file import analysis_id
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec, TranscriptionSpec, digest, stem_id
from percussion_lab.store.song import Song
from percussion_lab.store.stem_files import refuse_overwriting
from percussion_lab.store.transcription import Transcription
from percussion_lab.store.tuned_guide import unpack_guide
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.beat_tracking import track_beats
from percussion_lab.transcribe.hit import Hit

_LEAST_DRUM_SHARE = 1e-6


@dataclass(frozen=True)
class Result:
    """What a request gave. An analysis that went into files or the cache does not come back as well."""

    record: AnalysisRecord | None = None
    analysis: LabelledAnalysis | None = None
    transcription: Transcription | None = None
    notice: str = ""
    skipped: bool = False
    guide: bytes = field(default=b"", repr=False)
    """After Learn, the profile's new guide."""


def run(request: Request, progress: Progress = no_progress) -> Result:
    """Separate or transcribe the song, and deliver the result to the request's output."""
    if isinstance(request.output, ResultFiles):
        return _run_to_files(request, request.output, progress)
    result = _compute(request, read_song(request, within(progress, 0, 0.1)), within(progress, 0.1, 1))
    if isinstance(request.output, AnalysisCache) and result.analysis:
        spec = result.analysis.record.spec
        try:
            if isinstance(spec.stem, Path):
                request.output.keep_stem(spec.origin_id, _stem_file(request, spec))
            request.output.put(result.analysis.record, result.analysis.result)
        except LabError:
            return result  # a cache that cannot be written must not keep a song from opening
        return dataclasses.replace(result, analysis=None)
    return result


def read_song(request: Request, progress: Progress = no_progress) -> Audio:
    """The request's sound. Its `notice` is left for the caller to pass on."""
    if isinstance(request.source, Audio):
        return request.source
    return read_audio(_located(request.source, request.directory), progress, warn=False)


def find_hits(request: Request, audio: Audio, progress: Progress = no_progress) -> Transcription:
    """The song's hits with the person's corrections; for a request to separate, by the default transcriber."""
    spec = request.spec if isinstance(request.spec, TranscriptionSpec) else TranscriptionSpec.checked(None)
    guide = unpack_guide(request.guide).guide if request.guide else None
    found = methods.transcribe(audio, spec.method, spec.settings, guide=guide, progress=progress)
    silent = [mark for mark in request.marks if not mark.drums and not mark.is_box]
    kept = (hit for hit in found if not any(mark.start_s <= hit.time_s < mark.stop_s for mark in silent))
    return dataclasses.replace(request.corrections, candidates=tuple(kept))


def find_beats(request: Request, audio: Audio, hits: Sequence[Hit], progress: Progress = no_progress) -> BeatGrid:
    """The beats as the person corrected them, or else as they are tracked by `hits`."""
    return request.beats.grid if request.beats else track_beats(audio, hits, progress)


def find_kit(request: Request, analysis: LabelledAnalysis, progress: Progress = no_progress) -> tuple[Kit, str]:
    """The analysis's drums parted into the kit's, and a notice or nothing."""
    transcription = find_hits(request, analysis.audio, within(progress, 0, 0.6))
    kit = Kit.fit(analysis, transcription.kit_hits, within(progress, 0.6, 1))
    notice = transcription.notice("full")
    return kit, notice and f"{notice}, so any percussion is in other-percussion"


def _run_to_files(request: Request, files: ResultFiles, progress: Progress) -> Result:
    target = files.target
    named_after = target.source if files.named_after_song else None
    song = Song.at(_located(target.source, request.directory))
    depends_on: list[object] = [song.id, request.key]
    if isinstance(request.spec, AnalysisSpec):
        command = "separate"
        stems = result_files.stem_files(target.folder, files.stems, files.encoding, named_after)
        outputs = list(stems.values())
        if isinstance(request.spec.stem, Path):
            refuse_overwriting(outputs, [_located(request.spec.stem, request.directory)], "stem")
        depends_on += [files.encoding, files.stems == "kit" and request.corrections.to_json()]
        if files.stems == "kit":
            depends_on += [[id_, each.names] for id_, each in request.annotations.items() if each.names]
    else:
        command = "transcribe"
        outputs = result_files.hit_files(target.folder, named_after)
        depends_on += [files.quantise]
    key = digest([*depends_on, [path.name for path in outputs]])
    if files.resume and target.is_done(command, key, outputs):
        return Result(skipped=True)

    audio = read_song(request, within(progress, 0, 0.08))
    encoding_named(files.encoding).check_channels(target.source, audio.channels)  # before the work, not after
    computed = 0.35 if files.stems == "kit" else 0.8
    result = _compute(request, audio, within(progress, 0.08, computed))
    notices = [result.notice]
    if result.analysis:
        kit = None
        if files.stems == "kit":
            kit, notice = find_kit(request, result.analysis, within(progress, computed, 0.8))
            notices.append(notice)
        with target.producing(song, command, key):
            writing = within(progress, 0.8, 1)
            notices.append(result_files.write_stem_files(result.analysis, kit, stems, files.encoding, writing))
    if result.transcription:
        hits = result.transcription.hits_in(request.kit)
        grid = find_beats(request, audio, result.transcription.kit_hits, within(progress, 0.8, 1))
        with target.producing(song, command, key):
            notices.append(result_files.write_hit_files(outputs, hits, grid, audio.duration_s, files.quantise))
    return Result(result.record, notice=joined(*notices))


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


def _compute(request: Request, audio: Audio, progress: Progress) -> Result:
    if isinstance(request.spec, TranscriptionSpec):
        transcription = find_hits(request, audio, progress)
        result = Result(transcription=transcription, notice=transcription.notice(request.kit))
    elif request.learn:
        result = _learn(request, request.spec, audio, progress)
    else:
        result = _separate(request, request.spec, audio, progress)
    return dataclasses.replace(result, notice=joined(audio.notice, result.notice))


def _separate(request: Request, spec: AnalysisSpec, audio: Audio, progress: Progress) -> Result:
    known = request.known
    if known and (cached := request.cache.load(known.id)):
        record, analysis, changed = known, cached, ""
    else:
        record, analysis, changed = _analyse(request, spec, audio, progress)
    annotations = request.annotations.get(record.id, Annotations(marks=request.marks))
    labelled = LabelledAnalysis.of(audio, record, analysis, annotations, request.classifier)
    notice = getattr(analysis.separation, "notice", "")
    if known and known.id != record.id and request.annotations[known.id] != Annotations(marks=request.marks):
        notice = "the analysis that you labelled was not found; your labels count through the model alone"
    return Result(record, labelled, notice=joined(changed, notice, silent_drums_notice(labelled)))


def _learn(request: Request, spec: AnalysisSpec, audio: Audio, progress: Progress) -> Result:
    labelled = _separate(request, spec, audio, within(progress, 0, 0.02)).analysis
    if not (labelled and request.known and labelled.record.id == request.known.id):
        raise LabError("the analysis that you labelled was not found, so nothing was learned")
    taught = teach(labelled, request.guide, within(progress, 0.02, 1))
    return Result(taught.record, LabelledAnalysis(audio, taught.record, taught.analysis), guide=taught.guide)


def _analyse(
    request: Request, spec: AnalysisSpec, audio: Audio, progress: Progress
) -> tuple[AnalysisRecord, Analysis, str]:
    began = time.perf_counter()
    notice = ""
    if spec.origin_kind == "stem":
        stem, notice = _aligned_stem(request, spec, audio, within(progress, 0, 0.2))
        analysis = methods.analyse_from_stem(stem, audio, spec.changes, progress=within(progress, 0.2, 1))
    elif spec.is_tuned and request.guide:
        analysis = methods.analyse_with(unpack_guide(request.guide).guide, audio, spec.changes, progress=progress)
    else:
        analysis = methods.analyse(audio, spec.method, spec.changes, hits=spec.hits, progress=progress)
    seconds = time.perf_counter() - began
    count = len(analysis.separation.components) if isinstance(analysis.separation, Decomposition) else 0
    return AnalysisRecord(request.song_id, analysis_id(spec.method, analysis), spec, count, seconds), analysis, notice


def _aligned_stem(request: Request, spec: AnalysisSpec, audio: Audio, progress: Progress) -> tuple[Audio, str]:
    """The stem as it lies in the song, and a notice of what was irregular or had to be changed."""
    if isinstance(spec.stem, Audio):
        return align_stem(spec.stem, audio, "the stem")
    stem = read_audio(_stem_file(request, spec), within(progress, 0, 0.5), warn=False)
    progress(0.5, "Aligning the stem")
    name = str(spec.stem or "the stem")
    aligned, notice = align_stem(stem, audio, name)
    return aligned, joined(stem.notice and f"{name}: {stem.notice}", notice)


def _stem_file(request: Request, spec: AnalysisSpec) -> Path:
    """The copy that was kept of it, or else the file that was given, which must still be the same."""
    if (kept := request.cache.stems / spec.origin_id).is_file():
        return kept
    if not isinstance(spec.stem, Path):
        raise LabError("the drum stem that this song's analysis started from was not found; start from it again")
    path = _located(spec.stem, request.directory)
    if stem_id(path) != spec.origin_id:
        raise LabError(f"{path}: this stem has changed since it was chosen; start from it again")
    return path


def _located(source: Path, directory: Path) -> Path:
    """Messages name a song as the person did, wherever that is possible."""
    return source if Path.cwd() == directory else directory / source

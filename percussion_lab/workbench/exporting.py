"""Files that the window writes and reads: stems, figures, tables, the decomposition, onsets, hits and labels."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab import methods
from percussion_lab.batch.kit import Kit
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.dsp.onsets import detect_onsets
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, within
from percussion_lab.separate.separation import render_blocks
from percussion_lab.store.analysis_file import write_analysis
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.label import Label
from percussion_lab.store.label_csv import (
    SongMark,
    read_labels_and_marks,
    write_labels,
)
from percussion_lab.store.label_exchange import all_marks, imported, labels_and_marks
from percussion_lab.store.library import ChangeSet
from percussion_lab.store.onset_files import write_onsets
from percussion_lab.store.stem_files import refuse_overwriting, stem_name, stem_paths, write_blocks
from percussion_lab.transcribe.beat_files import write_beats
from percussion_lab.workbench.chart_files import check_figure_path, write_figure
from percussion_lab.workbench.charts import Figure
from percussion_lab.workbench.list_export import ListExport, export_songs
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.song_titles import export_name
from percussion_lab.workbench.tables import Table, hit_table
from percussion_lab.workbench.transcribing import Transcribing

_TITLE = "Exporting"
PARTS = {
    "drums": "Drums",
    "rest": "Rest: the song without drums",
    "remix": "Remix, with the drum level and the mixer",
    "components": "Selected components, a file each",
    "kit": "The kit: a file for each drum that has hits",
}


class Exporting:
    """Each export has a queue of its own, so that a second one does not cancel the first."""

    def __init__(self, session: Session, listening: Listening, transcribing: Transcribing) -> None:
        self._session, self._listening, self._transcribing = session, listening, transcribing

    @property
    def busy(self) -> bool:
        """Whether a file is still being written."""
        return any(job.title == _TITLE for job in self._session.jobs.active())

    def stem_files(self, folder: Path, parts: Sequence[str], encoding: str, *, named: bool = False) -> list[Path]:
        """The files that `stems` would write."""
        song = self._session.open
        kit = self._listening.kit_parts.stems if "kit" in parts else []
        namesake = song.song.path.with_stem(export_name(song.song.path)) if song and named else None
        return stem_paths(folder, [*self._stems(parts), *kit], encoding, namesake)

    def stems(self, folder: Path, parts: Sequence[str], encoding: str = "float", *, named: bool = False) -> None:
        """Write keys of `PARTS` as they sound now; if `named`, under names that start with the song's."""
        paths = self.stem_files(folder, parts, encoding, named=named)
        analysis = self._session.analysis
        if not analysis or not paths:
            return
        weights = self._stems(parts)
        learn_kit = self._listening.kit_parts.learner(analysis) if len(paths) > len(weights) else None

        def work(progress: Progress) -> str:
            kit = learn_kit(within(progress, 0, 0.3)) if learn_kit else None
            blocks = functools.partial(_blocks, analysis, weights, kit)
            return write_blocks(blocks, analysis.audio, paths, encoding, within(progress, 0.3 if kit else 0, 1))

        what = ", ".join(path.name for path in paths) if len(paths) <= 2 else f"{len(paths)} files"
        self._write(paths, work, f"{what} to {folder}")

    def all_songs(self, folder: Path, spec: AnalysisSpec, encoding: str = "float", *, named: bool = False) -> None:
        """Write the drums and the rest of every song of the list, each as it would open with `spec` chosen."""
        session = self._session

        def done(outcome: ListExport) -> None:
            session.say(f"Exported {outcome.written} of {len(songs)} songs to {folder}")
            for problem in outcome.problems:
                session.complain(problem)

        songs = session.library.song_list
        work = functools.partial(export_songs, songs, folder, spec, encoding, named, session.jobs.workers)
        session.jobs.start(f"export {folder}", work, done, title=_TITLE)

    def figure(self, path: Path, make: Callable[[], Figure], width_cm: float) -> None:
        """Write a figure for paper. matplotlib runs in a worker process, where it cannot hold up the sound."""
        check_figure_path(path)
        workers = self._session.jobs.workers

        def work(progress: Progress) -> None:
            workers.run(functools.partial(write_figure, make(), path, width_cm), progress)

        self._write([path], work, str(path))

    def table(self, path: Path, make: Callable[[], Table]) -> None:
        """Write a table as CSV. `make` runs in the background."""
        self._write([path], lambda progress: make().write(path), str(path))

    def decomposition(self, path: Path) -> None:
        """Write the analysis with its settings, labels and predictions, as docs/formats.md describes."""
        analysis, song = self._session.analysis, self._session.open
        if not analysis or not song:
            return
        spec = analysis.record.spec
        labels = analysis.annotations.labels
        components = [
            {
                "key": key,
                "confidence": float(analysis.confidence[place]) if analysis.classifier else None,
                "percussive": bool(analysis.percussive[place]),
                "drum_part": float(analysis.drum_parts[place]),
                "label_source": labels[key].source if key in labels else None,
                "name": name,
            }
            for (key, place), name in zip(analysis.index.items(), self._transcribing.names, strict=True)
        ]

        def work(progress: Progress) -> None:
            entry = methods.SEPARATORS.get(spec.method)
            settings = entry.settings(spec.changes).to_dict() if entry else {}
            about = {"song": song.song.id, "song_name": song.song.name, "method": spec.method, "settings": settings}
            write_analysis(path, analysis.result, about | {"components": components}, compress=True)

        self._write([path], work, str(path))

    def onsets(self, path: Path) -> None:
        """Write the onsets as labels for Audacity, or to a .csv for Sonic Visualiser."""
        if analysis := self._session.analysis:

            def work(progress: Progress) -> None:
                write_onsets(path, (analysis.result.onsets or detect_onsets(analysis.audio, progress=progress)).times_s)

            self._write([path], work, str(path))

    def hits(self, path: Path, kit: str = "full", quantise: int = 0) -> None:
        """Write the hits as MIDI or CSV if the name says so, and otherwise as text."""
        hits = self._session.transcription.hits_in(kit)
        if path.suffix.lower() == ".csv":
            self.table(path, lambda: hit_table(hits))
        else:
            self._write([path], self._transcribing.writer(path, kit, quantise), str(path))

    def beats(self, path: Path) -> None:
        """Write the beats with their numbers in the bar."""
        grid = self._transcribing.beats.grid
        self._write([path], lambda progress: write_beats(path, grid), str(path))

    def heard(self, path: Path, encoding: str = "float", *, whole_song: bool = False, passes: int = 1) -> None:
        """Write what is heard: `passes` of the loop, or the song, at the speed and with the clicks."""
        work = self._listening.practising.writer(path, encoding, whole_song=whole_song, passes=passes)
        self._write([path], work, str(path))

    def labels(self, path: Path) -> None:
        """Write all labels and marks of the active profile."""
        labels, marks = self._session.library.labels, all_marks(self._session.library)
        done = f"{labels_and_marks(len(labels), len(marks))} to {path}"
        self._write([path], lambda progress: write_labels(path, labels.values(), marks), done)

    def import_labels(self, path: Path) -> None:
        """Merge a file of labels and marks into the active profile, as one change that can be undone."""
        session = self._session

        def read(rows: tuple[list[Label], list[SongMark]]) -> None:
            changes, summary = imported(session.library, *rows)
            if changes == ChangeSet():
                session.say(f"{path.name}: {summary}")
            else:
                session.commit(f"{path.name}: {summary}", changes)

        title = f"Reading {path.name}"
        session.jobs.start(f"import {path}", lambda progress: read_labels_and_marks(path), read, title=title)

    def _stems(self, parts: Sequence[str]) -> dict[str, np.ndarray]:
        analysis = self._session.analysis
        if analysis is None or (analysis.components and not analysis.classifier):
            raise LabError("the stems are not ready yet; please export again in a moment")
        stems: dict[str, np.ndarray] = {}
        for part in parts:
            if part == "components":
                stems |= {f"component-{key}": analysis.only([key]) for key in self._session.selection}
            elif part == "remix":
                stems[part] = self._listening.remix_weights(analysis)
            elif part != "kit":
                stems[part] = self._listening.stem_weights(analysis, part)
        return stems

    def _write(self, paths: Sequence[Path], work: Callable[[Progress], str | None], what: str) -> None:
        session = self._session
        refuse_overwriting(paths, [session.open.song.path] if session.open else [])

        def written(notice: str | None) -> None:
            session.say(f"Exported {what}" + (f"; {notice}" if notice else ""))

        session.jobs.start(f"export {paths[0]}", work, written, title=_TITLE)


def _blocks(
    analysis: LabelledAnalysis,
    weights: Mapping[str, np.ndarray],
    kit: Kit | None,
    paths: Sequence[Path],
    progress: Progress,
) -> Iterator[list[np.ndarray]]:
    """The stems that the files are named for, each by its weights or from the kit."""
    names = [stem_name(path) for path in paths]
    weighted = [name for name in names if name in weights]
    rows = [weights[name] for name in weighted] or [analysis.weights(drums=0, rest=0)]  # silence sets the pace
    start = 0
    for blocks in render_blocks(analysis.separation, analysis.audio, rows, progress):
        stop = start + len(blocks[0])
        stems = dict(zip(weighted, blocks, strict=False)) | (kit.stems(start, stop) if kit else {})
        yield [stems[name] for name in names]
        start = stop

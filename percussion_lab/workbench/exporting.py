"""Files that the window writes and reads on request: stems, the decomposition, onsets, hits and labels."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from percussion_lab import methods
from percussion_lab.dsp.onsets import detect_onsets
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.store.analysis_file import write_analysis
from percussion_lab.store.label import Label
from percussion_lab.store.label_csv import merge_summary, merged, read_labels, write_labels
from percussion_lab.store.library import Entries
from percussion_lab.store.onset_files import write_onsets
from percussion_lab.store.stem_files import refuse_overwriting, stem_paths, write_stems
from percussion_lab.transcribe.hit_files import write_hits, write_midi
from percussion_lab.workbench.desk import Desk
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.transcribing import Transcribing

_TITLE = "Exporting"
PARTS = {
    "drums": "Drums",
    "rest": "Rest",
    "remix": "Remix, with the drum level and the mixer",
    "components": "Selected components, a file each",
    "kick": "Kick",
    "snare": "Snare",
    "hihat": "Hi-hat",
}


class Exporting:
    """Each export has a lane of its own, so that a second one does not cancel the first."""

    def __init__(self, desk: Desk, listening: Listening, transcribing: Transcribing) -> None:
        self._desk, self._listening, self._transcribing = desk, listening, transcribing

    @property
    def busy(self) -> bool:
        """Whether a file is still being written."""
        return any(job.title == _TITLE for job in self._desk.jobs.active())

    def stem_files(self, folder: Path, parts: Sequence[str], encoding: str) -> list[Path]:
        """The files that `stems` would write."""
        return stem_paths(folder, self._stems(parts), encoding)

    def stems(self, folder: Path, parts: Sequence[str], encoding: str = "float") -> None:
        """Write keys of `PARTS` as they sound now."""
        if (study := self._desk.study) and (weights := self._stems(parts)):
            stems = dict(zip(stem_paths(folder, weights, encoding), weights.values(), strict=True))
            work = functools.partial(write_stems, study.separation, study.audio, stems, encoding)
            self._write(list(stems), work, f"{', '.join(path.name for path in list(stems)[:4])} to {folder}")

    def decomposition(self, path: Path) -> None:
        """Write the analysis with its settings, labels and predictions, as docs/formats.md describes."""
        study, song = self._desk.study, self._desk.open
        if not study or not song:
            return
        recipe, labels = study.record.recipe, study.decisions.labels
        components = [
            {
                "key": key,
                "confidence": float(study.confidence[place]) if study.judge else None,
                "percussive": bool(study.percussive[place]),
                "drum_part": float(study.drum_parts[place]),
                "label_source": labels[key].source if key in labels else None,
                "name": name,
            }
            for (key, place), name in zip(study.index.items(), self._transcribing.names, strict=True)
        ]

        def work(progress: Progress) -> None:
            entry = methods.SEPARATORS.get(recipe.method)
            settings = entry.settings(recipe.changes).to_dict() if entry else {}
            about = {"song": song.song.id, "song_name": song.song.name, "method": recipe.method, "settings": settings}
            write_analysis(path, study.analysis, about | {"components": components}, compress=True)

        self._write([path], work, str(path))

    def onsets(self, path: Path) -> None:
        """Write the onsets as labels for Audacity, or to a .csv for Sonic Visualiser."""
        if study := self._desk.study:

            def work(progress: Progress) -> None:
                write_onsets(path, (study.analysis.onsets or detect_onsets(study.audio, progress=progress)).times_s)

            self._write([path], work, str(path))

    def hits(self, path: Path) -> None:
        """Write the hits as MIDI if the name says so, and otherwise as text."""
        write, hits = write_midi if path.suffix.lower() in (".mid", ".midi") else write_hits, self._desk.score.hits
        self._write([path], lambda progress: write(path, hits), str(path))

    def labels(self, path: Path) -> None:
        """Write the whole library's labels."""
        labels = self._desk.library.labels
        self._write([path], lambda progress: write_labels(path, labels.values()), f"{len(labels)} labels to {path}")

    def import_labels(self, path: Path) -> None:
        """Merge a file of labels into the library, as one change that can be undone."""
        desk = self._desk

        def read(labels: list[Label]) -> None:
            changes = merged(desk.library.labels, labels)
            title = f"{path.name}: {merge_summary(desk.library.labels, labels, changes)}"
            desk.commit(title, Entries(changes)) if changes else desk.say(title)

        desk.jobs.start(f"import {path}", lambda progress: read_labels(path), read, title=f"Reading {path.name}")

    def _stems(self, parts: Sequence[str]) -> dict[str, np.ndarray]:
        study = self._desk.study
        if study is None or (study.components and not study.judge):
            raise LabError("the stems are not ready yet; please export again in a moment")
        stems: dict[str, np.ndarray] = {}
        for part in parts:
            if part == "components":
                stems |= {f"component-{key}": study.only([key]) for key in self._desk.selection}
            elif part == "remix":
                stems[part] = self._listening.remix_weights(study)
            else:
                stems[part] = self._listening.stem_weights(study, part)
        return stems

    def _write(self, paths: Sequence[Path], work: Callable[[Progress], str | None], what: str) -> None:
        desk = self._desk
        refuse_overwriting(paths, [desk.open.song.path] if desk.open else [])

        def written(notice: str | None) -> None:
            desk.say(f"Exported {what}" + (f"; {notice}" if notice else ""))

        desk.jobs.start(f"export {paths[0]}", work, written, title=_TITLE)

"""Between the active profile and the rows of a labels file, for the window and the commands alike."""

from collections.abc import Sequence

from percussion_lab.counting import counted
from percussion_lab.separate.marks import Mark, marks_from_json, marks_to_json
from percussion_lab.store.change_set import MARKS, ChangeSet
from percussion_lab.store.label import Label
from percussion_lab.store.label_csv import SongMark, merge_summary, merged
from percussion_lab.store.library import Library
from percussion_lab.store.song import readable


def all_marks(library: Library) -> list[SongMark]:
    """The marks on every song."""
    names = {label.id.song: label.song_name for label in library.labels.values()}
    marks = []
    for song, stored in library.documents(MARKS).items():
        path = library.path_of(song)
        name = readable(path.name) if path else names.get(song, "")
        marks += [SongMark(song, name, mark) for mark in marks_from_json(stored)]
    return marks


def labels_and_marks(labels: int, marks: int) -> str:
    """``30 labels``, or ``30 labels and 2 marks``."""
    return counted(labels, "label") + (f" and {counted(marks, 'mark')}" if marks else "")


def imported(library: Library, labels: Sequence[Label], marks: Sequence[SongMark]) -> tuple[ChangeSet, str]:
    """The change that merges a file's rows in, and a summary. A mark that contradicts one here is left out."""
    changes = merged(library.labels, labels)
    summary = merge_summary(library.labels, labels, changes)
    by_song: dict[str, list[Mark]] = {}
    added = contradicting = 0
    for song, _, mark in marks:
        present = by_song.get(song) or list(library.marks(song))
        if any(other.drums != mark.drums and other.overlaps(mark) for other in present):
            contradicting += 1
        elif mark not in present:
            by_song[song] = [*present, mark]
            added += 1
    if marks:
        summary += f"; {added} marks added"
    if contradicting:
        summary += f", {contradicting} left out as they contradict others"
    documents = {(song, MARKS): marks_to_json(sorted(own)) for song, own in by_song.items()}
    return ChangeSet(changes, documents=documents), summary

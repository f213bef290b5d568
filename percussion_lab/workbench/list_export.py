"""Exports many songs in one go, with the requests and the runner of ``percussion-lab separate``."""

import contextlib
import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.batch.processes import Workers
from percussion_lab.batch.requests import Requests, ResultFiles
from percussion_lab.batch.runner import run
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.progress import Progress
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.library import Library
from percussion_lab.store.results import Target, plan
from percussion_lab.workbench.analysis_choice import analysis_to_show
from percussion_lab.workbench.song_titles import export_name


@dataclass(frozen=True)
class ListExport:
    """How many songs are in the folder now, and what must be said of the others."""

    written: int
    problems: Sequence[str]


def export_songs(
    songs: Sequence[Path],
    folder: Path,
    chosen: AnalysisSpec,
    encoding: str,
    named: bool,
    workers: Workers,
    progress: Progress,
) -> ListExport:
    """A folder per song. A bad file stops no other, and a song whose files are current is not done again."""
    targets, errors = _plan(songs, folder)
    problems = list(map(str, errors))
    written = 0
    with contextlib.closing(Library.for_reading()) as library:  # a connection serves one thread
        requests = Requests(library)
        for done, target in enumerate(targets):

            def watch(fraction: float, stage: str, done: int = done) -> None:
                progress((done + fraction) / len(targets), f"Song {done + 1} of {len(targets)}")

            try:
                watch(0, "")
                spec, _ = analysis_to_show(library, library.song_at(target.source).id, chosen)
                request = requests.separation_by(target.source, spec)
                request = dataclasses.replace(
                    request, output=ResultFiles(target, encoding, resume=True, named_after_song=named)
                )
                if notice := workers.run(functools.partial(run, request), watch).notice:
                    problems.append(f"{target.source}: {notice}")
                written += 1
            except Cancelled:
                raise
            except LabError as error:
                problems.append(str(error))
    return ListExport(written, problems)


def _plan(songs: Sequence[Path], folder: Path) -> tuple[list[Target], list[LabError]]:
    """As the command plans them; but a song called ``mixture`` goes under its own folder's name."""
    groups: dict[Path, list[Path]] = {}
    for song in songs:
        name = export_name(song)
        groups.setdefault(folder if name == song.stem else folder / name, []).append(song)
    plans = [plan(group, output) for output, group in groups.items()]
    return [target for each in plans for target in each.targets], [error for each in plans for error in each.problems]

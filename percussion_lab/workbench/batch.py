"""Runs an order for each of many songs: here, on several cores through joblib, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.decode import read_audio
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.parallel import thread_count
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.store.recipe import digest
from percussion_lab.store.results import Target
from percussion_lab.store.song import Song
from percussion_lab.workbench import orders
from percussion_lab.workbench.orders import SeparationOrder, TranscriptionOrder

_CONNECT_S = 10


@dataclass(frozen=True)
class Outcome:
    """What became of one song."""

    target: Target
    error: str = ""
    notice: str = ""
    skipped: bool = False


@dataclass(frozen=True)
class Task:
    """One song's work."""

    target: Target
    order: SeparationOrder | TranscriptionOrder
    encoding: str = "float"
    resume: bool = False
    directory: Path = Path()
    """What a relative source is relative to; a worker on another machine has its own working directory."""

    def __call__(self, progress: Progress = no_progress) -> Outcome:
        """Never raises for a bad song: the others must still be done."""
        source = self.target.source
        try:
            return self._run(source if Path.cwd() == self.directory else self.directory / source, progress)
        except Cancelled:
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, LabError) else f"it could not be processed: {error!r}"
            return Outcome(self.target, error=cause if str(source) in cause else f"{source}: {cause}")

    def _run(self, source: Path, progress: Progress) -> Outcome:
        order, target, song = self.order, self.target, Song.at(source)
        if isinstance(order, SeparationOrder):
            command, outputs = "separate", orders.drums_and_rest(target.folder, self.encoding)
        else:
            command, outputs = "transcribe", [target.folder / name for name in orders.HIT_FILES]
        key = digest([song.id, order.key, self.encoding])
        if self.resume and target.is_done(command, key, outputs):
            return Outcome(target, skipped=True)
        audio = read_audio(source, within(progress, 0, 0.1))
        if isinstance(order, TranscriptionOrder):
            hits = order.hits(audio, within(progress, 0.1, 1))
            with target.producing(song, command, key):
                orders.write_hit_files(target.folder, hits)
            return Outcome(target)
        study, notice = order.study(audio, within(progress, 0.1, 0.8))
        with target.producing(song, command, key):
            clipping = orders.write_drums_and_rest(study, target.folder, self.encoding, within(progress, 0.8, 1))
        return Outcome(target, notice="; ".join(filter(None, [notice, clipping])))


def run_tasks(
    tasks: Sequence[Task], *, jobs: int = 1, scheduler: str | None = None, progress: Progress = no_progress
) -> Iterator[Outcome]:
    """The outcomes, as they come."""
    if not scheduler and min(jobs, len(tasks)) <= 1:
        for done, task in enumerate(tasks):
            yield task(within(progress, done / len(tasks), (done + 1) / len(tasks)))
        return
    for done, outcome in enumerate(_on_cluster(tasks, scheduler) if scheduler else _on_cores(tasks, jobs), 1):
        progress(done / len(tasks), f"{done} of {len(tasks)} songs")
        yield outcome


def _on_cores(tasks: Sequence[Task], jobs: int) -> Iterator[Outcome]:
    import joblib

    jobs = min(jobs, len(tasks))
    # This sets OMP_NUM_THREADS in the workers, which limits both BLAS and our own threads.
    with joblib.parallel_config("loky", inner_max_num_threads=max(1, thread_count() // jobs)):
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            yield from pool(joblib.delayed(task)() for task in tasks)
        except BrokenExecutor as error:
            raise LabError(
                "a worker was killed, perhaps for lack of memory; go on with --resume and fewer --jobs"
            ) from error


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise LabError("--scheduler needs Dask: install Percussion Lab with the extra [cluster]") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LabError(f"{address}: no Dask scheduler answers at this address") from error
    with client:
        futures = {client.submit(Task.__call__, task, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks Percussion Lab
                target = futures[future].target
                yield Outcome(target, error=f"{target.source}: the cluster could not process it: {error!r}")

"""Spreads many requests over this process, several cores through joblib, or a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import Result, run
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.parallel import thread_count
from percussion_lab.progress import Progress, no_progress, within

_CONNECT_S = 10

Outcome = tuple[int, Result | LabError]
"""A request's place in the batch, and its result or why there is none."""


def run_all(
    requests: Sequence[Request], *, jobs: int = 1, scheduler: str | None = None, progress: Progress = no_progress
) -> Iterator[Outcome]:
    """The outcomes, as they come. A bad song does not stop the others."""
    count = len(requests)
    if not scheduler and min(jobs, count) <= 1:
        for place, request in enumerate(requests):
            yield _attempt(place, request, within(progress, place / count, (place + 1) / count))
        return
    for done, outcome in enumerate(_on_cluster(requests, scheduler) if scheduler else _on_cores(requests, jobs), 1):
        progress(done / count, f"{done} of {count} songs")
        yield outcome


def _attempt(place: int, request: Request, progress: Progress = no_progress) -> Outcome:
    try:
        return place, run(request, progress)
    except Cancelled:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, LabError) else f"it could not be processed: {error!r}"
        return place, LabError(cause if str(request.source) in cause else f"{request.source}: {cause}")


def _on_cores(requests: Sequence[Request], jobs: int) -> Iterator[Outcome]:
    import joblib

    jobs = min(jobs, len(requests))
    # This sets OMP_NUM_THREADS in the workers, which limits both BLAS and our own threads.
    with joblib.parallel_config("loky", inner_max_num_threads=max(1, thread_count() // jobs)):
        pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            yield from pool(joblib.delayed(_attempt)(*numbered) for numbered in enumerate(requests))
        except BrokenExecutor as error:
            raise LabError(
                "a worker was killed, perhaps for lack of memory; go on with --resume and fewer --jobs"
            ) from error


def _on_cluster(requests: Sequence[Request], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise LabError("--scheduler needs Dask: install Percussion Lab with the extra [cluster]") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LabError(f"{address}: no Dask scheduler answers at this address") from error
    with client:
        futures = {client.submit(_attempt, place, each, pure=False): place for place, each in enumerate(requests)}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # a worker died, or lacks Percussion Lab
                place = futures[future]
                yield place, LabError(f"{requests[place].source}: the cluster could not process it: {error!r}")

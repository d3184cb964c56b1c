"""Long loops: on one core, several or a cluster, with progress."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from numbers import Integral
from typing import Any, NamedTuple

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

from skdfm.utils._progress import Advance, do_nothing, progress_bar
from skdfm.utils._warn import Gathered, gather_warnings, repeat_warnings

#: ``work(shared, task, tick)``, which calls ``tick()`` after each unit of its task.
Work = Callable[[Any, Any, Callable[[], object]], Any]


def count_workers(n_jobs: int | None) -> int:
    """The number of workers that `n_jobs` means under joblib's active backend."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"`n_jobs` must be None or a whole number other than 0; got {n_jobs!r}.")
    if n_jobs is None and _dask_client() is not None:
        n_jobs = -1
    return int(effective_n_jobs(n_jobs))


def _dask_client() -> Any:
    backend, _ = get_active_backend()
    return getattr(backend, "client", None)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _identity(value: Any) -> Any:
    return value


class _Done(NamedTuple):
    result: Any
    warnings: Gathered


def _run(job: Callable[..., Any], shared: Any, tick: Callable[[], object] = do_nothing) -> _Done:
    # One BLAS thread: the matrices are small, and sums then add up alike for any n_jobs.
    with _thread_pools().limit(limits=1, user_api="blas"), gather_warnings() as gathered:
        return _Done(job(shared, tick=tick), gathered)


def _run_on_workers(
    jobs: Sequence[Callable[..., Any]],
    shared: Any,
    sizes: Sequence[int],
    n_jobs: int | None,
    advance: Advance,
) -> list[_Done]:
    """A worker cannot reach the bar, so it advances by whole tasks."""
    client = _dask_client()
    if client is not None:
        # Each worker fetches a task's result once. Unlike scattered data, the scheduler can make
        # it again when the worker that held it is lost.
        shared = client.submit(partial(_identity, shared), pure=False)
    backend, _ = get_active_backend()
    # The multiprocessing backend hands over its results only when it has them all.
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs, return_as=return_as, batch_size=1)
    finished: list[_Done] = []
    for done in parallel(delayed(_run)(job, shared) for job in jobs):
        advance(sizes[len(finished)])
        finished.append(done)
    return finished


def run_tasks(
    work: Work,
    shared: Any,
    tasks: Sequence[Any],
    sizes: Sequence[int],
    *,
    n_jobs: int | None,
    progress: Any,
    unit: str,
) -> list[Any]:
    """Do each task, of `sizes` units, and return the results in order. A warning is said once."""
    jobs = [partial(work, task=task) for task in tasks]  # type: ignore[call-arg]
    with progress_bar(progress, sum(sizes), unit) as advance:
        if count_workers(n_jobs) == 1:
            finished = [_run(job, shared, advance) for job in jobs]
        else:
            finished = _run_on_workers(jobs, shared, sizes, n_jobs, advance)
    warnings: Gathered = {}
    for done in finished:
        warnings |= done.warnings
    repeat_warnings(warnings)
    return [done.result for done in finished]

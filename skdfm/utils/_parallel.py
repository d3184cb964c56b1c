"""Long loops: on one core, several or a cluster, with progress."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from numbers import Integral
from typing import Any

from joblib import effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

from skdfm.utils._progress import do_nothing, progress_bar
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
    return getattr(get_active_backend()[0], "client", None)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _identity(value: Any) -> Any:
    return value


def _run(
    work: Callable[..., Any], shared: Any, tick: Callable[[], object] = do_nothing
) -> tuple[Any, Gathered]:
    # One BLAS thread: the matrices are small, and sums then add up alike for any n_jobs.
    with _thread_pools().limit(limits=1, user_api="blas"), gather_warnings() as gathered:
        return work(shared, tick=tick), gathered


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
            done = [_run(job, shared, advance) for job in jobs]
        else:
            if (client := _dask_client()) is not None:
                # Each worker fetches a task's result once. Unlike scattered data, the scheduler
                # can make it again when the worker that held it is lost.
                shared = client.submit(partial(_identity, shared), pure=False)
            # The multiprocessing backend hands over its results only when it has them all.
            streams = get_active_backend()[0].supports_return_generator
            parallel = Parallel(n_jobs, return_as="generator" if streams else "list", batch_size=1)
            done = []
            for result in parallel(delayed(_run)(job, shared) for job in jobs):
                advance(sizes[len(done)])
                done.append(result)
    repeat_warnings({key: None for _, gathered in done for key in gathered})
    return [result for result, _ in done]

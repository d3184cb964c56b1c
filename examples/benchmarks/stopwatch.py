"""How the benchmarks time their calls."""

import time
from collections.abc import Callable

import numpy as np


def seconds(*calls: Callable[[], object], repeat: int = 5) -> list[float]:
    """Each call's best time. The calls take turns, so that a busy moment hits them alike."""
    times = np.empty((repeat, len(calls)))
    for row in times:
        for i, call in enumerate(calls):
            began = time.perf_counter()
            call()
            row[i] = time.perf_counter() - began
    return times.min(axis=0).tolist()

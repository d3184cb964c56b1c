"""The close of a file without a header, told from how its columns stand to each other."""

from itertools import permutations

import numpy as np

from skdfm.utils._typing import Array

#: Real quotes have the odd high that is below the close.
_USUALLY = 0.95
_FEWEST_ROWS = 3


def find_close(values: Array) -> int | None:
    """Which of four columns is the close, if they are an open, high, low and close in any order.

    The rows are in time order.
    """
    values = values[(values > 0).all(axis=1)]
    if len(values) < _FEWEST_ROWS:
        return None
    highest = (values == values.max(axis=1, keepdims=True)).mean(axis=0)
    lowest = (values == values.min(axis=1, keepdims=True)).mean(axis=0)
    for high, low, first, second in permutations(range(4)):
        if min(highest[high], lowest[low]) < _USUALLY or first > second:
            continue
        # Four series at four levels have a highest and a lowest too, but never change places.
        differences = values[:, first] - values[:, second]
        is_usual_order = (first, high, low, second) == (0, 1, 2, 3)
        if not is_usual_order and not differences.min() < 0 < differences.max():
            continue
        if np.median(values[:, high] / values[:, low]) > 1.3:
            continue
        # A day opens near the close of the day before.
        first_opens = np.abs(values[1:, first] - values[:-1, second]).mean()
        second_opens = np.abs(values[1:, second] - values[:-1, first]).mean()
        if is_usual_order and (first_opens <= 1.5 * second_opens or len(values) < 20):
            return second
        if 1.2 * min(first_opens, second_opens) < max(first_opens, second_opens):
            if first_opens < second_opens:
                return second
            return first
    return None

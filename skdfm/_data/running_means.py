"""Trailing means over any span and at any rows, from one pass over the data."""

import numpy as np

from skdfm.utils._typing import Array


class RunningMeans:
    """Trailing means of the columns of an array, (T, h). NaN counts as unknown."""

    def __init__(self, values: Array) -> None:
        n_rows = len(values)
        is_unknown = np.isnan(values)
        self._counts = np.arange(n_rows + 1)[:, None]
        if is_unknown.any():
            self._counts = _running_sums(~is_unknown)
            values = np.where(is_unknown, 0.0, values)
        self._sums = _running_sums(values)

    def count(self, span: int, rows: Array) -> Array:
        """How many of the `span` values up to each of `rows` are known."""
        return _difference(self._counts, span, rows)

    def over(self, span: int, rows: Array) -> Array:
        """The mean of those values, (len(rows), h). It is 0 where none is known."""
        return _difference(self._sums, span, rows) / np.maximum(self.count(span, rows), 1)


def _running_sums(values: Array) -> Array:
    """Row t holds the sum of the first t rows."""
    sums = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _difference(sums: Array, span: int, rows: Array) -> Array:
    stops = rows + 1
    starts = np.maximum(stops - span, 0)
    return sums.take(stops, axis=0) - sums.take(starts, axis=0)

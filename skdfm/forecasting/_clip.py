"""The range of each index's past changes, which bounds its forecasts."""

import numpy as np

from skdfm.utils._typing import Array


def _ratios(levels: Array, first: int, stop: int, horizon: int) -> Array:
    """levels[t] / levels[t − s] for t in first … stop − 1 and s in 1 … horizon; NaN if none."""
    rows = np.arange(first, stop)
    earlier = rows[:, None] - np.arange(1, horizon + 1)
    ratios = levels[rows, None] / levels.take(earlier, axis=0, mode="clip")
    ratios[earlier < 0] = np.nan
    return ratios


class RatioBounds:
    """The lowest and highest s-step ratios on record, kept up to date as the origin moves."""

    def __init__(self) -> None:
        self._start = 0
        self._levels = np.empty((0, 0))
        self._low = self._high = np.empty((0, 0))

    def __call__(self, levels: Array, start: int, horizon: int) -> tuple[Array, Array]:
        """Bounds, (horizon, h), that include 1. `levels` begins at row `start` of the data."""
        steps = min(horizon, len(levels))
        seen = self._rows_seen(levels, start) if steps <= len(self._low) else 0
        if seen:
            ratios = _ratios(levels, seen, len(levels), len(self._low))
            self._low = np.fmin(self._low, np.fmin.reduce(ratios, initial=np.nan))
            self._high = np.fmax(self._high, np.fmax.reduce(ratios, initial=np.nan))
        else:
            self._measure(levels, steps)
        self._levels, self._start = levels, start
        low, high = self._low[:steps], self._high[:steps]
        if steps < horizon or np.isnan(low).any():  # reuse the longest step on record
            on_record = np.where(np.isnan(low), 0, np.arange(steps)[:, None])
            rows = np.maximum.accumulate(on_record).take(np.arange(horizon), axis=0, mode="clip")
            low, high = np.take_along_axis(low, rows, 0), np.take_along_axis(high, rows, 0)
        return np.fmin(low, 1.0), np.fmax(high, 1.0)

    def _measure(self, levels: Array, steps: int) -> None:
        series = levels.T.copy()  # reductions along a row are several times faster
        self._low, self._high = np.empty((2, steps, len(series)))
        for s in range(1, steps + 1):
            ratios = series[:, s:] / series[:, :-s]
            self._low[s - 1] = np.fmin.reduce(ratios, axis=1, initial=np.nan)
            self._high[s - 1] = np.fmax.reduce(ratios, axis=1, initial=np.nan)

    def _rows_seen(self, levels: Array, start: int) -> int:
        """How many of the first rows the stored bounds cover exactly; 0 to measure afresh."""
        dropped = start - self._start
        seen = len(self._levels) - dropped
        if dropped < 0 or not 0 < seen <= len(levels) or len(levels) - seen > 256:
            return 0
        if dropped:  # a sliding window: did a record leave it?
            backwards = self._levels[::-1]
            gone = 1 / _ratios(backwards, seen, len(backwards), len(self._low))
            if ((gone <= self._low * (1 + 1e-12)) | (gone >= self._high * (1 - 1e-12))).any():
                return 0
        return seen

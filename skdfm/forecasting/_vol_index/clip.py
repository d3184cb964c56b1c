"""The range of each index's past changes, which bounds its forecasts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array

#: With more new rows than this, measuring afresh is as quick as adding them.
_MOST_NEW_ROWS = 256


class Limits(NamedTuple):
    """The lowest and highest level that each step may have, (horizon, h) or (horizon, 1)."""

    low: Array
    high: Array

    @classmethod
    def none(cls, horizon: int) -> Limits:
        """Those that let any level pass."""
        return cls(np.zeros((horizon, 1)), np.full((horizon, 1), np.inf))

    def widening(self) -> Limits:
        """Let a step go as far as any earlier one may. A short history holds few long steps."""
        return Limits(np.minimum.accumulate(self.low), np.maximum.accumulate(self.high))

    def hold(self, levels: Array) -> Array:
        """The nearest levels within them."""
        return np.minimum(np.maximum(levels, self.low), self.high)


@dataclass(frozen=True)
class _Extremes:
    """The lowest and highest s-step ratios in some rows: (n_steps, h), and NaN where none."""

    levels: Array
    start: int  # the first row's position in the whole data
    low: Array
    high: Array


class RatioBounds:
    """The range of the s-step ratios in one history.

    The horizon is not known until a forecast is asked for, so they are measured then, and
    remembered. They depend on that history alone: `earlier` only saves work.
    """

    def __init__(self, levels: Array, start: int, earlier: _Extremes | None = None) -> None:
        self._levels = levels
        self._start = start
        self._known = earlier

    def moved_to(self, levels: Array, start: int) -> RatioBounds:
        """The bounds of later rows of the same data, which begin at its row `start`."""
        return RatioBounds(levels, start, self._known)

    def up_to(self, horizon: int) -> tuple[Array, Array]:
        """The lowest and highest ratios, each (horizon, h), widened to include 1."""
        n_steps = min(horizon, len(self._levels))
        extremes = None
        if self._known is not None and n_steps <= len(self._known.low):
            extremes = _extend(self._known, self._levels, self._start)
        if extremes is None:
            extremes = _measure(self._levels, self._start, n_steps)
        self._known = extremes

        low = extremes.low[:n_steps]
        high = extremes.high[:n_steps]
        if n_steps < horizon or np.isnan(low).any():  # reuse the longest step on record
            on_record = np.where(np.isnan(low), 0, np.arange(n_steps)[:, None])
            rows = np.maximum.accumulate(on_record).take(np.arange(horizon), axis=0, mode="clip")
            low = np.take_along_axis(low, rows, axis=0)
            high = np.take_along_axis(high, rows, axis=0)
        return np.fmin(low, 1.0), np.fmax(high, 1.0)


def _ratios(levels: Array, first: int, n_steps: int) -> Array:
    """levels[t] / levels[t − s] for t from `first` on and s up to `n_steps`; NaN if none."""
    rows = np.arange(first, len(levels))
    earlier_rows = rows[:, None] - np.arange(1, n_steps + 1)
    ratios = levels[first:, None] / levels.take(earlier_rows, axis=0, mode="clip")
    if first < n_steps:
        ratios[earlier_rows < 0] = np.nan
    return ratios


def _measure(levels: Array, start: int, n_steps: int) -> _Extremes:
    series = levels.T.copy()  # reductions along a row are several times faster
    low = np.empty((n_steps, len(series)))
    high = np.empty((n_steps, len(series)))
    for step in range(1, n_steps + 1):
        ratios = series[:, step:] / series[:, :-step]
        low[step - 1] = np.fmin.reduce(ratios, axis=1, initial=np.nan)
        high[step - 1] = np.fmax.reduce(ratios, axis=1, initial=np.nan)
    return _Extremes(levels, start, low, high)


def _extend(known: _Extremes, levels: Array, start: int) -> _Extremes | None:
    """Add the new rows to what is known. None where that would be wrong or slow."""
    n_dropped = start - known.start
    n_kept = len(known.levels) - n_dropped
    n_new = len(levels) - n_kept
    if n_dropped < 0 or n_kept <= 0 or not 0 <= n_new <= _MOST_NEW_ROWS:
        return None
    n_steps = len(known.low)
    if n_dropped > 0:  # a sliding window: did a record leave it?
        gone = 1 / _ratios(known.levels[::-1], n_kept, n_steps)
        rounding = 1e-12
        if (gone <= known.low * (1 + rounding)).any():
            return None
        if (gone >= known.high * (1 - rounding)).any():
            return None
    ratios = _ratios(levels, n_kept, n_steps)
    low = np.fmin(known.low, np.fmin.reduce(ratios, initial=np.nan))
    high = np.fmax(known.high, np.fmax.reduce(ratios, initial=np.nan))
    return _Extremes(levels, start, low, high)

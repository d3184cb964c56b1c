"""Any splitter's folds as origins and steps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skdfm._core.screening.calendar import DROPPED
from skdfm._data.table import count_rows
from skdfm.model_selection._split import RollingOriginSplit
from skdfm.utils._typing import Array, Data


@dataclass(frozen=True)
class Folds:
    """One entry an origin, in time order."""

    #: The first training row.
    starts: Array
    #: The last training row.
    origins: Array
    #: The steps that any fold asks for, ascending.
    steps: Array
    #: Which of them each origin asks for, (n_origins, n_steps).
    is_tested: Array

    def part(self, rows: slice) -> Folds:
        """Some neighbouring origins."""
        return Folds(self.starts[rows], self.origins[rows], self.steps, self.is_tested[rows])

    def horizons(self) -> Array:
        """Each origin's last step."""
        return (self.steps * self.is_tested).max(axis=1)

    def targets(self) -> Array:
        """The row that each origin and step forecasts; the origin itself where not tested."""
        return self.origins[:, None] + self.steps * self.is_tested

    def moved(self, positions: Array) -> Folds:
        """The same closes, once rows have been added or dropped. `positions` has their places."""
        origins = positions[self.origins]
        targets = positions[self.targets()]
        is_kept = self.is_tested & (targets != DROPPED) & (origins != DROPPED)[:, None]
        starts = np.maximum.accumulate(positions)[self.starts] + (positions[self.starts] == DROPPED)
        folds = []
        for fold in np.flatnonzero(is_kept.any(axis=1)):
            steps = targets[fold, is_kept[fold]] - origins[fold]
            folds.append(_Fold(int(starts[fold]), int(origins[fold]), steps))
        return _join(folds)


@dataclass(frozen=True)
class _Fold:
    start: int
    origin: int
    steps: Array


def read_folds(cv: Any, X: Data, y: Data) -> Folds:
    """Ask a splitter, or a list of (train, test) pairs, for its folds."""
    if type(cv) is RollingOriginSplit:  # a subclass may split otherwise
        return _rolling_folds(cv, X, y)
    if isinstance(cv, str) or not (hasattr(cv, "split") or hasattr(cv, "__iter__")):
        raise ValueError(f"`cv` must be a splitter, such as RollingOriginSplit; got {cv!r}.")
    splits = cv
    if hasattr(cv, "split"):
        splits = cv.split(y if X is None else X, y)
    n_rows = count_rows(X if y is None else y)
    return _join([_read_fold(train, test, n_rows) for train, test in splits])


def _join(folds: list[_Fold]) -> Folds:
    if not folds:
        raise ValueError("`cv` has no folds. Pass a splitter, such as RollingOriginSplit.")
    folds.sort(key=lambda fold: fold.origin)

    origins = np.array([fold.origin for fold in folds])
    if (np.diff(origins) == 0).any():
        raise ValueError("Two folds of `cv` have the same origin. Keep one fold an origin.")
    starts = np.array([fold.start for fold in folds])
    steps = np.unique(np.concatenate([fold.steps for fold in folds]))
    is_tested = np.array([np.isin(steps, fold.steps) for fold in folds])
    return Folds(starts, origins, steps, is_tested)


def _rolling_folds(cv: RollingOriginSplit, X: Data, y: Data) -> Folds:
    """Every origin that the splitter's scorer would walk through, each one once."""
    first_origins = cv._first_test_rows(X, y) - 1
    origins = np.unique(first_origins[:, None] + np.arange(cv.n_origins))
    starts = np.zeros_like(origins)
    if cv.window is not None:
        starts = origins + 1 - cv.window
    steps = np.arange(1, cv.horizon + 1)
    return Folds(starts, origins, steps, np.ones((len(origins), len(steps)), dtype=bool))


def _read_fold(train: Any, test: Any, n_rows: int) -> _Fold:
    train = np.asarray(train)
    test = np.asarray(test)
    is_consecutive = len(train) > 0 and (np.diff(train) == 1).all()
    if not (is_consecutive and len(test) > 0 and test.min() > train[-1]):
        raise ValueError(
            "Each fold must train on consecutive rows and test on later ones, or the model sees "
            "its own future. Use RollingOriginSplit or TimeSeriesSplit."
        )
    if train[0] < 0 or test.max() >= n_rows:
        raise ValueError(f"A fold of `cv` lies outside the {n_rows} rows. Split this data.")
    return _Fold(start=int(train[0]), origin=int(train[-1]), steps=test - train[-1])

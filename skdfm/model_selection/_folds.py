"""Any splitter's folds as origins and steps."""

from typing import Any, NamedTuple

import numpy as np

from skdfm.model_selection._split import RollingOriginSplit
from skdfm.utils._typing import Array, Data


class Folds(NamedTuple):
    """One entry an origin, in time order."""

    starts: Array  # the first training row
    origins: Array  # the last training row
    tested: Array  # (n_origins, horizon): which steps the splitter asks for

    @classmethod
    def read(cls, cv: Any, X: Data, y: Data) -> "Folds":
        """Ask a splitter, or a list of (train, test) pairs, for its folds."""
        if type(cv) is RollingOriginSplit:
            firsts = cv._bounds(X, y)[:, 1] - 1
            origins = np.unique(firsts[:, None] + np.arange(cv.n_origins))
            starts = np.zeros_like(origins) if cv.window is None else origins + 1 - cv.window
            return cls(starts, origins, np.ones((len(origins), cv.horizon), dtype=bool))
        if isinstance(cv, str) or not (hasattr(cv, "split") or hasattr(cv, "__iter__")):
            raise ValueError(f"`cv` must be a splitter, such as RollingOriginSplit; got {cv!r}.")
        splits = cv.split(y if X is None else X, y) if hasattr(cv, "split") else cv
        folds = [_read_fold(train, test, len(y)) for train, test in splits]
        folds.sort(key=lambda fold: fold[1])
        if not folds:
            raise ValueError("`cv` has no folds. Pass a splitter, such as RollingOriginSplit.")
        starts, origins = np.array([fold[:2] for fold in folds]).T
        if (np.diff(origins) == 0).any():
            raise ValueError("Two folds of `cv` have the same origin. Keep one fold an origin.")
        tested = np.zeros((len(folds), max(fold[2].max() for fold in folds)), dtype=bool)
        for row, (_, _, steps) in zip(tested, folds, strict=True):
            row[steps - 1] = True
        return cls(starts, origins, tested)

    def part(self, rows: slice) -> "Folds":
        """Some neighbouring origins."""
        return Folds(self.starts[rows], self.origins[rows], self.tested[rows])

    def targets(self) -> Array:
        """The row that each origin and step forecasts; the origin itself where not tested."""
        return self.origins[:, None] + np.arange(1, self.tested.shape[1] + 1) * self.tested


def _read_fold(train: Any, test: Any, n_rows: int) -> tuple[int, int, Array]:
    train, test = np.asarray(train), np.asarray(test)
    if not (len(train) and len(test) and (np.diff(train) == 1).all() and test.min() > train[-1]):
        raise ValueError(
            "Each fold must train on consecutive rows and test on later ones, or the model sees "
            "its own future. Use RollingOriginSplit or TimeSeriesSplit."
        )
    if train[0] < 0 or test.max() >= n_rows:
        raise ValueError(f"A fold of `cv` lies outside the {n_rows} rows. Split this data.")
    return int(train[0]), int(train[-1]), test - train[-1]

"""Prices or variances, where returns were asked for."""

import numpy as np

from skdfm._data.returns import MIN_ROWS, is_constant
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

_LAST_ROWS = 250
#: Prices and variances may have a few zeros or slips. Returns have far more losses.
_MOST_NOT_POSITIVE = 0.02
#: A price's median log change is below this, and a realized variance's well above it.
_STEADY_CHANGE = 0.15
#: A run of this many gains is no longer luck.
_LONGEST_RUN = 20
#: A daily variance in fractions lies below this, and so does the interest on cash.
_SMALL_VALUE = 0.01
#: That interest changes by less than this from row to row, which no penny stock's price does.
_INTEREST_CHANGE = 0.01
#: The moves of noise, as scikit-learn's checks feed it, have twice its variance.
_WALK_RATIO = 1.0
#: A short random walk's may have nearly as much. Rows with dates are given that doubt.
_SHORT_WALK_ROWS = 20
#: In standard errors of an autocorrelation.
_BEYOND_LUCK = 4
#: Variances have a skewness of several, and their roots of over 1.
_LEAST_SKEW = 0.5

_CURES = {
    "prices": "Pass their log returns, or put `LogReturns()` before this step",
    "variances": "Pass returns; to forecast a realized variance itself, make it a forecaster's `y`",
}


def require_returns(table: Table, trust: Trust, argument: str = "X") -> None:
    """Refuse the first column that holds prices or variances."""
    # The last rows settle nearly all.
    n_losses = np.count_nonzero(table.values[-_LAST_ROWS:] <= 0, axis=0)
    for column in np.flatnonzero(n_losses <= _MOST_NOT_POSITIVE * _LAST_ROWS).tolist():
        values = table.values[:, column]
        kind = _other_kind(values[np.isfinite(values)], is_dated=table.dates is not None)
        if kind is not None and not trust.covers(table, column):
            name = table.columns[column]
            raise SettingError(
                f"`{argument}` looks like {kind} rather than returns (column {name!r}), since it "
                f"stays positive. {_CURES[kind]}. If they are returns, pass `trust={name!r}`."
            )


def _other_kind(values: Array, *, is_dated: bool) -> str | None:
    is_positive = values > 0
    if len(values) < MIN_ROWS or np.mean(~is_positive) > _MOST_NOT_POSITIVE:
        return None
    recent = values[is_positive][-_LAST_ROWS:]
    if is_constant(recent):
        return None
    logs = np.log(recent)
    changes = np.diff(logs)
    usual_change = np.median(np.abs(changes))
    is_small = np.median(recent) < _SMALL_VALUE
    ratio = np.mean(changes**2) / logs.var()
    if usual_change < _STEADY_CHANGE:
        is_interest = is_small and usual_change < _INTEREST_CHANGE
        wanders = ratio < _WALK_RATIO + is_dated * _SHORT_WALK_ROWS / len(recent)
        return "prices" if wanders and not is_interest else None
    if len(recent) < _LONGEST_RUN:
        return None
    is_persistent = 1 - ratio / 2 > _BEYOND_LUCK / np.sqrt(len(recent))
    is_skewed = np.mean((recent - recent.mean()) ** 3) > _LEAST_SKEW * recent.std() ** 3
    return "variances" if is_small or (is_persistent and is_skewed) else None

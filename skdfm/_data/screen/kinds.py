"""Prices or variances where returns were asked for, and variances where prices were."""

import numpy as np

from skdfm._data.quality import usual_daily_size
from skdfm._data.returns import MIN_ROWS, is_constant
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table
from skdfm._time.dates import rows_per_year
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

_LAST_ROWS = 250
#: Prices and variances may have a few zeros or slips. Returns have far more losses.
_MOST_NOT_POSITIVE = 0.02
#: A price's median log change is below this, and a realized variance's well above it.
_STEADY_CHANGE = 0.15
#: Prices that flip between two units change by more than this, and are repaired.
_CHANGE_OF_UNIT = 2.0
#: A run of this many gains is no longer luck.
_LONGEST_RUN = 20
#: A daily variance in fractions lies below this.
_LARGEST_VARIANCE = 0.01
#: A day's interest on cash lies below this, and changes by less than the second from row to row.
_LARGEST_INTEREST = 0.0005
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


def require_prices(table: Table, trust: Trust) -> None:
    """Refuse the first column of some positive values that is too wild for a price."""
    periods_per_year = rows_per_year(table.dates, None)
    for column, name in enumerate(table.columns):
        is_wild = is_too_wild(table.values[:, column], periods_per_year)
        if is_wild and not trust.covers(table, column):
            raise SettingError(
                f"{name!r} looks like variances, and neither like prices nor like returns. Pass "
                f"the asset's prices. If these are they, pass `trust={name!r}`."
            )


def is_too_wild(closes: Array, periods_per_year: float) -> bool:
    """Whether some positive values usually change by more in a day than any price does."""
    recent = closes[closes > 0][-_LAST_ROWS:]
    # A penny stock is wild too, but keeps to a few ticks.
    if len(recent) < _LONGEST_RUN or len(np.unique(recent)) < len(recent) / 2:
        return False
    usual_change = usual_daily_size(np.diff(np.log(recent)), periods_per_year)
    return _STEADY_CHANGE < usual_change < _CHANGE_OF_UNIT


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
    size = np.median(recent)
    move_ratio = np.mean(changes**2) / logs.var()
    if usual_change < _STEADY_CHANGE:
        is_interest = size < _LARGEST_INTEREST and usual_change < _INTEREST_CHANGE
        allowance = _SHORT_WALK_ROWS / len(recent) if is_dated else 0.0
        wanders = move_ratio < _WALK_RATIO + allowance
        return "prices" if wanders and not is_interest else None
    if len(recent) < _LONGEST_RUN:
        return None
    autocorrelation = 1 - move_ratio / 2
    is_persistent = autocorrelation > _BEYOND_LUCK / np.sqrt(len(recent))
    is_skewed = np.mean((recent - recent.mean()) ** 3) > _LEAST_SKEW * recent.std() ** 3
    if size < _LARGEST_VARIANCE or (is_skewed and (is_dated or is_persistent)):
        return "variances"
    return None

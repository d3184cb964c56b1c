"""The standard tests of a value at risk, for forecasts from anywhere."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from skdfm._data.returns import MIN_ROWS
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table, as_table, locate, matching_rows
from skdfm.exceptions import NotEnoughDataError
from skdfm.risk._check_kernel import run_checks
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

#: A forecast that is off by this factor, midway to 100, is in another unit or for a whole year.
_UNIT_RATIO = 10


def check_value_at_risk(
    returns: Data,
    value_at_risk: Data,
    level: float = 0.99,
    *,
    expected_shortfall: Data = None,
    trust: Any = None,
) -> pd.Series:
    """Test whether a value at risk was exceeded as often as it should be, and at random times.

    Parameters
    ----------
    returns : Series or array of shape (n_rows,)
        The outcomes, oldest first. Their periods must not overlap.
    value_at_risk : Series, array or float
        Positive losses, in the units of `returns`. Each stands on the row of the return that it
        is for, and was forecast before it. Rows are matched by date where both have dates, and
        otherwise by position.
    level : float, default=0.99
        The confidence level of the forecasts.
    expected_shortfall : Series, array or float, optional
        Like `value_at_risk`, and at the same level.
    trust : str or True, optional
        Says that `returns` are returns, though they stay positive as prices do.

    Returns
    -------
    Series
        - `observations`, `breaches`, and the number `expected`. A breach is a loss above the value
          at risk.
        - `kupiec_pvalue`: small where there are too many breaches, or too few.
        - `christoffersen_pvalue`: small where that is so, or where breaches follow one another.
        - `zone`: Basel's "green", "yellow" or "red", for the last 250 rows.
        - `pinball_loss`: the mean quantile loss, in the units of `returns`. Lower is better. The
          count of breaches cannot tell a forecast that follows the market from one that does not.
        - With `expected_shortfall`: `shortfall_ratio`, the breaches' mean of the loss over its
          shortfall, which should be 1; and `shortfall_pvalue`, small where it is above 1. That
          needs five breaches, and is NaN with fewer.

    Warns
    -----
    DataWarning
        Where rows are left out since they lack a return or a forecast, other than at the start or
        the end.

    See Also
    --------
    backtest_risk : Makes the forecasts too, for several models.

    References
    ----------
    P. H. Kupiec (1995). "Techniques for Verifying the Accuracy of Risk Measurement Models".

    P. F. Christoffersen (1998). "Evaluating Interval Forecasts". International Economic Review
    39(4), 841-862.

    Basle Committee on Banking Supervision (1996). "Supervisory Framework for the Use of
    'Backtesting' in Conjunction with the Internal Models Approach to Market Risk Capital
    Requirements".

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import check_value_at_risk
    >>> returns = load_vix().X["SP500"]
    >>> value_at_risk = 2.33 * returns.rolling(250).std().shift()
    >>> check_value_at_risk(returns, value_at_risk)[["breaches", "expected", "zone"]].tolist()
    [30, 10.07, 'red']
    """
    level = check_number("level", level)
    if not 0.5 < level < 1:
        raise SettingError(
            f"`level` must be between 0.5 and 1, as 0.99 is for the worst 1%; got {level:g}."
        )
    table = _read_one_series(returns, "returns")
    require_returns(table, Trust.read(trust, returns), "returns")
    losses = -table.values[:, 0]
    limits = _read_forecast(value_at_risk, "value_at_risk", table)
    shortfalls = None
    if expected_shortfall is None:
        is_known = _choose_rows(np.array([losses, limits]), table)
    else:
        shortfalls = _read_forecast(expected_shortfall, "expected_shortfall", table)
        _require_beyond(shortfalls, limits, table)
        is_known = _choose_rows(np.array([losses, limits, shortfalls]), table)
        shortfalls = shortfalls[is_known]
    _require_one_unit(losses[is_known], limits[is_known], "value_at_risk", level)
    if shortfalls is not None:
        _require_one_unit(losses[is_known], shortfalls, "expected_shortfall", level)
    return pd.Series(run_checks(losses[is_known], limits[is_known], shortfalls, level))


def _read_one_series(data: Data, name: str) -> Table:
    table = as_table(data, name, allow_1d=True)
    if len(table.columns) > 1:
        raise ValueError(f"`{name}` has {len(table.columns)} columns. Check one series at a time.")
    if np.isinf(table.values).any():
        _, place = locate(table, np.isinf(table.values))
        raise ValueError(f"`{name}` has an infinite value {place}. Correct it, or set it to NaN.")
    return table


def _read_forecast(forecast: Data, name: str, returns: Table) -> Array:
    """A forecast for each row of the returns, with NaN where there is none."""
    if np.isscalar(forecast):
        forecast = np.full(len(returns.values), check_number(name, forecast))
    table = _read_one_series(forecast, name)
    values = table.values[:, 0]
    if np.sum(values <= 0) > np.sum(values > 0):
        raise ValueError(
            f"`{name}` must be a positive loss, but most of it is not. If it is a quantile of the "
            "returns, pass its negative."
        )
    rows = matching_rows(table, name, returns, "returns")
    return np.where(rows < 0, np.nan, values[rows])


def _choose_rows(columns: Array, returns: Table) -> Array:
    """The rows on which all is known."""
    is_missing = np.isnan(columns)
    is_known = np.asarray(~is_missing.any(axis=0))
    known_rows = np.flatnonzero(is_known)
    if len(known_rows) == 0:
        raise NotEnoughDataError(
            "No row has both a return and a forecast. Give each forecast the date of its return."
        )
    is_lost = ~is_known & ~is_missing.all(axis=0)
    is_lost[: known_rows[0]] = False
    is_lost[known_rows[-1] :] = False
    if is_lost.any():
        _, place = locate(returns, is_lost[:, None])
        warn(
            f"Some rows lack a return or a forecast, and are left out: {is_lost.sum()} in all, the "
            f"first {place}. Their breaches, if any, are not counted."
        )
    return is_known


def _require_one_unit(losses: Array, forecast: Array, name: str, level: float) -> None:
    if len(losses) < MIN_ROWS or np.ptp(losses) == 0:  # they show no unit
        return
    size = np.sqrt(np.mean(losses**2))
    usual = np.median(forecast)
    deviations = ndtri(level)
    least = deviations / _UNIT_RATIO
    most = max(deviations, 1) * _UNIT_RATIO
    if not least < usual / size < most:
        raise ValueError(
            f"`{name}` is usually {usual:.3g}, and a return about {size:.3g}, so they are not in "
            "one unit. Give both as fractions, both in percent or both in money, for one row each."
        )


def _require_beyond(shortfalls: Array, value_at_risk: Array, returns: Table) -> None:
    is_bad = (shortfalls < value_at_risk) | (shortfalls <= 0)
    if is_bad.any():
        _, place = locate(returns, is_bad[:, None])
        raise ValueError(
            f"`expected_shortfall` is below `value_at_risk`, or not positive, {place}. It is the "
            "mean of the losses beyond that one, so pass both as losses at the same level."
        )

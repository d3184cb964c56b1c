"""Shocks to series or factors: what they make likely, and how they enter a history."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.quality import unit_of_returns, usual_daily_size
from skdfm._data.table import Names, Table
from skdfm._time.dates import read_dates, require_later
from skdfm._time.next_dates import next_dates
from skdfm.factor_model._lmdfm import factor_names
from skdfm.factor_model._lmdfm_kernel import FactorFit, standardise
from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn

#: No series follows one shock by more deviations than that shock has. Several may ask more.
_MOST_AMPLIFICATION = 2


def read_shocks(shocks: Any, columns: Names, factors: FactorFit) -> tuple[Array, Array]:
    """What is shocked, as weights on the series, (k, n_series), and its moves, (k,)."""
    if not isinstance(shocks, Mapping | pd.Series) or len(shocks) == 0:
        raise SettingError(
            f"`shocks` must give some series or factors their moves, as in "
            f"{{{columns[0]!r}: -0.05}}; got {shocks!r}."
        )
    in_returns = standardise(factors.filter[0], np.zeros_like(factors.mean), factors.scale)
    of_factors = dict(zip(factor_names(len(in_returns)), in_returns, strict=True))
    weights = np.zeros((len(shocks), len(columns)))
    moves = []
    for row, (name, move) in zip(weights, shocks.items(), strict=True):
        if name in columns:
            row[columns.index(name)] = 1.0
        elif name in of_factors:
            row[:] = of_factors[name]
        else:
            raise SettingError(
                f"`shocks` names {name!r}, which is neither a column of `X` nor one of the "
                f"model's factors, {list(of_factors)}. Use one of those names."
            )
        moves.append(check_number(f"shocks[{name!r}]", move))
    return weights, np.array(moves)


def refuse_total_losses(shocks: Any, returns: Table, periods_per_year: float) -> None:
    """A price cannot fall below 0, and on fractions -5 is more likely meant as -5%."""
    # The liveliest series shows the unit, since a calm one in percent would pass for fractions.
    sizes = [usual_daily_size(series, periods_per_year) for series in returns.values.T]
    unit = unit_of_returns(max(sizes))
    for name, move in shocks.items():
        if name in returns.columns and move <= -unit:
            raise SettingError(
                f"In the units of `X`, a return of {move:g} for {name!r} is {move / unit:.0%}, "
                f"which leaves it no price. For {move:g}%, pass {move * unit / 100:g}."
            )


def expected_returns(covariance: Array, weights: Array, moves: Array) -> Array:
    """The regression of every series on what is shocked, (n_series,)."""
    with_shocked = weights @ covariance
    deviations = np.sqrt(np.vecdot(with_shocked, weights))
    deviations[deviations == 0] = np.inf  # nothing follows a constant
    with_shocked /= deviations[:, None]
    correlation = with_shocked @ weights.T / deviations
    expected = np.linalg.lstsq(correlation, moves / deviations)[0] @ with_shocked
    return _within_bounds(expected, covariance.diagonal(), np.abs(moves / deviations).max())


def _within_bounds(moves: Array, variances: Array, largest_shock: float) -> Array:
    """Hold back any move that has far more deviations than the largest shock had."""
    bounds = _MOST_AMPLIFICATION * largest_shock * np.sqrt(variances)
    if (np.abs(moves) > bounds).any():
        warn(
            "These shocks go against the correlations between their assets, so some other moves "
            f"are held at {_MOST_AMPLIFICATION} times as many deviations as the largest shock has. "
            "Shock fewer assets, or all of them."
        )
    return moves.clip(-bounds, bounds)


def as_rows(X: Data, columns: Names) -> Data:
    """A Series with a value for each column, such as a stress, is one row."""
    if not isinstance(X, pd.Series) or set(X.index) != set(columns):
        return X
    label = X.name if isinstance(X.name, pd.Timestamp) else 0
    return X[list(columns)].to_frame(label).T


def append_returns(earlier: Table, later: Table) -> Table:
    """The rows of both. Later ones without dates are taken to be the next."""
    values = np.vstack([earlier.values, later.values])
    if earlier.dates is None:
        return Table(values, earlier.columns, None)
    require_later(earlier.dates, later.dates)
    dates = later.dates
    if dates is None:
        with gather_warnings():  # a holiday that is missed changes no forecast
            (index,) = next_dates(earlier.dates, 0, len(later.values), None, {None: None}, ())
        dates = read_dates(index, "X")
        assert dates is not None
    return Table(values, earlier.columns, earlier.dates + dates)

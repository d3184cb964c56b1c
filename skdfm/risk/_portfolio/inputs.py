"""The arguments of `portfolio_risk`, checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import table_of_returns
from skdfm._data.prices import Prices
from skdfm._data.quality import USUAL_RETURN_IN_PERCENT, kind_of, usual_daily_size
from skdfm._data.returns import MIN_ROWS, PORTFOLIO, is_constant, show_columns
from skdfm._data.table import Names, Table, as_table, require_positive
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn
from skdfm.volatility._asset_model import check_within_a_month, require_holdings, rows_in_a_month
from skdfm.volatility._history import AssetHistory
from skdfm.volatility._inputs import read_inputs
from skdfm.volatility._variance_forecaster import read_weights

DEFAULT_HORIZONS = (1, 10, 22)
#: Weights whose sizes add up to more than this are likely percentages, or money.
_MOST_LEVERAGE = 10


def read_assets(data: Prices | Data) -> AssetHistory:
    """Log returns in fractions, with any ranges and implied index."""
    if isinstance(data, Prices):
        inputs = read_inputs(as_table(data.returns, "returns"), data.ranges, data.implied)
    else:
        table = as_table(data, "prices_or_returns", allow_1d=True)
        if _are_prices(table):
            require_positive(table, "prices_or_returns", "Prices")
            table = table_of_returns(table)
        inputs = read_inputs(table, ranges=None, implied=None)
    history = AssetHistory.read(inputs, None)
    table = history.table
    sizes = np.array(list(map(usual_daily_size, table.values.T, history.periods_per_year)))
    is_too_large = sizes > USUAL_RETURN_IN_PERCENT
    if is_too_large.any():
        raise ValueError(
            f"A usual day's return of {show_columns(table.columns, is_too_large)} is "
            f"{sizes.max():.3g}, which is no fraction. Pass prices alone, or log returns alone, "
            "with 0.01 for 1%."
        )
    return history


def are_cash(returns: Table) -> Array:
    """Which series have never moved. A few equal returns do not show that."""
    has_enough = np.sum(~np.isnan(returns.values), axis=0) >= MIN_ROWS
    return has_enough & is_constant(returns.values)


def _are_prices(table: Table) -> bool:
    kinds = set()
    for column in table.values.T:
        known = column[~np.isnan(column)]
        if len(known) > 0:
            kinds.add(kind_of(known))
    return kinds == {"prices"}


def read_portfolio(weights: Data, history: AssetHistory) -> Array:
    """Each asset's weight, by name or by position."""
    columns = history.table.columns
    if isinstance(weights, Mapping | pd.Series):
        require_assets(list(weights.keys()), columns, "weights")
    values = read_weights(weights, columns)
    require_holdings(values)
    if PORTFOLIO in columns and values[columns.index(PORTFOLIO)] != 0:
        raise ValueError(f"A holding is named {PORTFOLIO!r}, as their sum is. Rename it.")
    if np.abs(values).sum() > _MOST_LEVERAGE:
        warn(
            f"The sizes of the weights add up to {np.abs(values).sum():,.0f} times the portfolio's "
            "value. If they are percentages or money, pass fractions."
        )
    return values


def require_assets(names: list[Any], columns: Names, argument: str) -> None:
    """Refuse names that have no returns, or that are given twice."""
    unknown = [repr(name) for name in names if name not in columns]
    if unknown:
        raise ValueError(
            f"`{argument}` names {first_few(unknown)}, for which there are no prices. Add them, "
            f"or use these names: {first_few(list(map(repr, columns)), 8)}."
        )
    twice = pd.Index(names, tupleize_cols=False).duplicated()
    if twice.any():
        raise ValueError(f"`{argument}` names {names[twice.argmax()]!r} twice. Add those up.")


def read_horizons(horizons: Any, history: AssetHistory) -> list[int]:
    """Ascending numbers of rows. For weekly or monthly ones, the default is one and a month's."""
    month = rows_in_a_month(history.periods_per_year.min())
    if horizons is DEFAULT_HORIZONS and month < max(DEFAULT_HORIZONS):
        return sorted({1, max(round(history.periods_per_year.min() / 12), 1)})
    wanted = np.atleast_1d(horizons).tolist()
    if not wanted:
        raise SettingError("`horizons` is empty. Pass numbers of rows, such as (1, 10, 22).")
    return sorted({check_within_a_month(horizon, history) for horizon in wanted})

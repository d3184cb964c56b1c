"""The arguments of `portfolio_risk`, checked."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.markets.holes import log_changes, only_positive
from skdfm._data.portfolio.holdings import MOST_LEVERAGE
from skdfm._data.prices import Prices
from skdfm._data.quality import kind_of, require_fractions
from skdfm._data.returns import MIN_ROWS, is_constant
from skdfm._data.screen.closes import screen_closes
from skdfm._data.screen.findings import FILLED, HOLE, Finding, Notice, as_frame
from skdfm._data.screen.kinds import require_prices
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Names, Table, as_table
from skdfm._time.clock import as_index
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array, Data
from skdfm.volatility._asset_model import check_within_a_month, rows_in_a_month
from skdfm.volatility._history import AssetHistory, AssetInputs
from skdfm.volatility._inputs import read_inputs
from skdfm.volatility._screening import screen_assets
from skdfm.volatility._variance_forecaster import as_named_weights, read_weights

DEFAULT_HORIZONS = (1, 10, 22)


def read_assets(data: Prices | Data, trust: Any) -> tuple[AssetHistory, list[Notice]]:
    """Log returns in fractions, with any optional inputs, as the screen leaves them.

    Also what it found, unless `load_prices` has said that.
    """
    is_from_closes = False
    of_closes = []
    if isinstance(data, Prices):
        returns = as_table(data.returns, "returns")
        given = read_inputs(returns, data.ranges, data.implied, data.realized)
        if data.findings is not None:
            return _with_stretches(given, data.findings), []
        trusted = Trust.read(trust, data.returns)
    else:
        table = as_table(data, "prices_or_returns", allow_1d=True)
        trusted = Trust.read(trust, data)
        is_from_closes = _are_prices(table)
        if is_from_closes:
            require_prices(table, trusted)
            closes = screen_closes(table, trusted)
            of_closes = closes.notices()
            table = table._replace(values=log_changes(only_positive(table.values)))
        given = read_inputs(table)
    history, notices = screen_assets(given, trusted, None, is_fraction=is_from_closes)
    if not is_from_closes:
        require_fractions(history.real_table(), history.periods_per_year)
    known = replace(history.inputs, table=history.real_table())
    return _with_stretches(known, as_frame(notices)), of_closes + notices


def _with_stretches(inputs: AssetInputs, findings: pd.DataFrame) -> AssetHistory:
    """Returns that have been screened. Their holes and filled stretches are no holidays."""
    table = inputs.table
    labels = pd.RangeIndex(len(table.values))
    if table.dates is not None:
        labels = as_index(table.dates.clock)
    marks = []
    for found in findings[findings["kind"].isin([FILLED, HOLE])].itertuples():
        rows = np.flatnonzero((found.start <= labels) & (labels <= found.end))
        if found.series in table.columns and len(rows) > 0:
            column = table.columns.index(found.series)
            marks.append(Finding(found.kind, column, rows, np.zeros(len(rows)), shown_on=0))
    return AssetHistory.read(inputs, None, marks)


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


def read_portfolio(
    weights: Data, columns: Names, trust: Trust, argument: str
) -> dict[Hashable, float]:
    """The weights that are not 0, in the order of the assets. They come by name or by position."""
    weights = as_named_weights(weights)
    if isinstance(weights, Mapping | pd.Series):
        require_assets(list(weights.keys()), columns, argument)
        weights = dict(weights.items())
    most = np.inf if trust.covers_all(["weights"]) else MOST_LEVERAGE
    cure = " If it really holds so many times that value, pass `trust='weights'`."
    values = read_weights(weights, columns, (most, np.inf), cure, argument)
    return {name: weight for name, weight in zip(columns, values.tolist(), strict=True) if weight}


def require_assets(names: list[Any], columns: Names, argument: str) -> None:
    """Refuse names that have no returns, or that are given twice."""
    known = set(columns)
    unknown = [repr(name) for name in names if name not in known]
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

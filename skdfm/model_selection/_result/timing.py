"""Timing rules: positions from forecast changes, and what they would have earned on paper."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._result.outcomes import Scored
from skdfm.utils._typing import Array

_MIN_HOLDING_PERIODS = 3


@dataclass(frozen=True)
class Trades:
    """Each of shape (n_origins, n_series)."""

    positions: Array
    gross: Array
    traded: Array
    net: Array


def without_overlap(origins: Array, step: int) -> list[int]:
    """Which origins to trade at, so that each position ends before the next begins."""
    kept: list[int] = []
    for position, origin in enumerate(origins):
        if not kept or origin >= origins[kept[-1]] + step:
            kept.append(position)
    if len(kept) < _MIN_HOLDING_PERIODS:
        raise NotEnoughDataError(
            f"Timing needs {_MIN_HOLDING_PERIODS} origins {step} rows apart; got {len(kept)}. "
            "Backtest more."
        )
    return kept


def signal_against_own_forecasts(scored: Scored) -> Array:
    """The forecast log change, over the root mean square of all such forecasts so far."""
    if (scored.forecast <= 0).any():
        raise ValueError(
            "A forecast is not positive, so it has no log change. Pass `deviation_window`, which "
            "measures changes in points."
        )
    change = np.log(scored.forecast / scored.flat)
    n_so_far = np.arange(1, len(change) + 1)[:, None]
    usual = np.sqrt(np.cumsum(change**2, axis=0) / n_so_far)
    return change / np.where(usual > 1e-12, usual, np.inf)


def trailing_deviations(levels: Array, step: int, window: int) -> Array:
    """At each row, the standard deviation of the last `window` changes over `step` rows."""
    changes = pd.DataFrame(levels).diff(step)
    return changes.rolling(window, min_periods=2).std().to_numpy()


def signal_against_actual_changes(scored: Scored, deviations: Array) -> Array:
    """The forecast change in points, over the actual changes' deviation; 0 where there is none."""
    return (scored.forecast - scored.flat) / np.where(deviations > 0, deviations, np.inf)


def positions_from(signal: Array, rule: str, threshold: float) -> Array:
    """What to hold, from -1 to +1."""
    if rule == "sign":
        return np.sign(signal) * (np.abs(signal) > threshold)
    return np.clip(signal / 2, -1, 1)


def trade(positions: Array, scored: Scored, rolls_over: Array, cost: float) -> Trades:
    """Hold each position for one step. It is closed, unless it `rolls_over` into the next."""
    carried = positions[:-1] * rolls_over[:, None]
    held_before = np.vstack([np.zeros_like(positions[:1]), carried])
    traded = np.abs(positions - held_before)
    traded[:-1] += np.abs(positions[:-1] - carried)
    gross = positions * (scored.actual / scored.flat - 1)
    return Trades(positions, gross, traded, gross - cost * traded)


@dataclass(frozen=True, eq=False, repr=False)
class Timing:
    """What a timing rule would have earned, if an index could be traded.

    Attributes
    ----------
    table : DataFrame, one row a model
        The annualised `sharpe` ratio after costs; the `hit_rate`, or share of positions that
        gained before costs; the share of origins that were `active`; and the mean `turnover` an
        origin. A model that never trades has zeros.
    returns : DataFrame, origins × models
        Each holding period's return after costs, averaged over the indexes.
    positions : DataFrame, origins × (model, series)
        From -1 to +1.

    See Also
    --------
    BacktestResult : The forecasts and their scores.
    skdfm.plot.timing_equity : A timing rule's returns.

    References
    ----------
    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> result.timing("sign").table["active"].round(2).to_dict()
    {'har': 0.72, 'flat': 0.0}
    """

    table: pd.DataFrame
    returns: pd.DataFrame
    positions: pd.DataFrame

    def __repr__(self) -> str:
        return str(self.table.round(3).to_string())


def summarise_trades(
    by_model: dict[Hashable, Trades], origins: pd.Index, series: pd.Index, holdings_per_year: float
) -> Timing:
    """Label each model's trades, and measure them."""
    rows = {}
    returns = {}
    positions = {}
    for name, trades in by_model.items():
        returns[name] = trades.net.mean(axis=1)
        positions[name] = pd.DataFrame(trades.positions, origins, series)
        deviation = returns[name].std(ddof=1) or np.inf  # a model that never trades gets 0
        rows[name] = {
            "sharpe": np.sqrt(holdings_per_year) * returns[name].mean() / deviation,
            "hit_rate": (trades.gross > 0).sum() / max(np.count_nonzero(trades.positions), 1),
            "active": (trades.positions != 0).mean(),
            "turnover": trades.traded.mean(),
        }
    return Timing(
        table=pd.DataFrame(rows).T.rename_axis("model"),
        returns=pd.DataFrame(returns, origins).rename_axis(columns="model"),
        positions=pd.concat(positions, axis=1, names=["model"]),
    )

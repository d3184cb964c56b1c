"""Timing rules: positions from forecast changes, and what they would have earned on paper."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm.utils._settings import check_choice, check_number
from skdfm.utils._typing import Array


class Trades(NamedTuple):
    """Each of shape (n_origins, n_series)."""

    positions: Array
    gross: Array
    traded: Array
    net: Array


class Rule(NamedTuple):
    """A checked timing rule."""

    by_sign: bool
    threshold: float
    cost: float

    @classmethod
    def read(cls, rule: str, threshold: float, cost: float) -> "Rule":
        """Check the settings."""
        return cls(
            check_choice("rule", rule, ("sign", "size")) == "sign",
            check_number("threshold", threshold, at_least=0),
            check_number("cost", cost, at_least=0),
        )

    def trade(self, levels: list[Array], rolls_over: Array) -> Trades:
        """Trade on (actual, forecast, flat). A position is closed unless it `rolls_over`."""
        actual, forecast, flat = levels
        change = np.log(forecast / flat)
        usual = np.sqrt(np.cumsum(change**2, axis=0) / np.arange(1, len(change) + 1)[:, None])
        signal = change / np.where(usual > 1e-12, usual, np.inf)
        if self.by_sign:
            positions = np.sign(signal) * (np.abs(signal) > self.threshold)
        else:
            positions = np.clip(signal / 2, -1, 1)
        carried = positions[:-1] * rolls_over[:, None]
        traded = np.abs(positions - np.vstack([np.zeros_like(positions[:1]), carried]))
        traded[:-1] += np.abs(positions[:-1] - carried)
        gross = positions * (actual / flat - 1)
        return Trades(positions, gross, traded, gross - self.cost * traded)


def without_overlap(origins: Array, step: int) -> list[int]:
    """Which origins to trade at, so that each position ends before the next begins."""
    kept = [0]
    for i, origin in enumerate(origins):
        if origin >= origins[kept[-1]] + step:
            kept.append(i)
    if len(kept) < 3:
        raise ValueError(
            f"Timing needs 3 origins {step} rows apart; got {len(kept)}. Backtest more."
        )
    return kept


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
    """

    table: pd.DataFrame
    returns: pd.DataFrame
    positions: pd.DataFrame

    @classmethod
    def _of(
        cls, trades: dict[Hashable, Trades], origins: pd.Index, series: pd.Index, per_year: float
    ) -> "Timing":
        origins, rows, returns, positions = origins.rename("origin"), {}, {}, {}
        for name, (held, gross, traded, net) in trades.items():
            returns[name] = r = net.mean(axis=1)
            positions[name] = pd.DataFrame(held, origins, series)
            rows[name] = {
                "sharpe": np.sqrt(per_year) * r.mean() / (r.std(ddof=1) or np.inf),
                "hit_rate": (gross > 0).sum() / max(np.count_nonzero(held), 1),
                "active": (held != 0).mean(),
                "turnover": traded.mean(),
            }
        return cls(
            pd.DataFrame(rows).T.rename_axis("model"),
            pd.DataFrame(returns, origins).rename_axis(columns="model"),
            pd.concat(positions, axis=1, names=["model"]),
        )

    def __repr__(self) -> str:
        return str(self.table.round(3).to_string())

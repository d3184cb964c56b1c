"""The numbers in learned.json, which examples/training/pretrain_volatility.py writes."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from skdfm._data.pretraining import SPACINGS, nearest_spacing
from skdfm._time.dates import TRADING_DAYS
from skdfm.utils._typing import Array

FILE = Path(__file__).with_name("learned.json")
#: Each feature's effect on the log variance: at step 1, and for each unit of the step's log.
Coefficients = dict[str, list[float]]


@dataclass(frozen=True)
class RowSpacing:
    """What differs between daily, weekly and monthly rows."""

    name: str
    #: The last step that the coefficients are trained on.
    n_steps: int
    #: The first forecasts rest on so few rows that their errors teach nothing.
    n_warm_up: int
    #: How many rows a company's report may come before or after its usual place in the quarter.
    cycle_width: int

    def rows(self, trading_days: float) -> float:
        """So many days in rows. No mean is quicker than this floor, or it would be one row."""
        return max(trading_days * SPACINGS[self.name] / TRADING_DAYS, 0.75)


ROW_SPACINGS = {
    "daily": RowSpacing("daily", n_steps=22, n_warm_up=20, cycle_width=4),
    "weekly": RowSpacing("weekly", n_steps=13, n_warm_up=10, cycle_width=1),
    "monthly": RowSpacing("monthly", n_steps=3, n_warm_up=10, cycle_width=0),
}


@dataclass(frozen=True, eq=False)
class Tail:
    """The distribution of a loss over its forecast deviation, on a grid of G losses."""

    #: Ascending, (G,).
    losses: Array
    #: The chance of a larger loss, (G,).
    chances: Array
    #: The mean of ``max(larger loss - loss, 0)`` over all rows, (G,).
    excesses: Array


@dataclass(frozen=True, eq=False)
class LearnedVolatility:
    """All that was learned for one spacing."""

    spacing: RowSpacing
    #: For "returns", and to add to those for "ranges", "market_index" and "own_index".
    #: Realized variances take those of ranges.
    coefficients: dict[str, Coefficients]
    tail: Tail


def learned_for(periods_per_year: float) -> LearnedVolatility:
    """The numbers of the nearest spacing."""
    return _load(nearest_spacing(periods_per_year))


@cache
def _load(spacing: str) -> LearnedVolatility:
    numbers = json.loads(FILE.read_text(encoding="utf-8"))[spacing]
    tail = Tail(**{name: np.array(values) for name, values in numbers["tail"].items()})
    return LearnedVolatility(ROW_SPACINGS[spacing], numbers["coefficients"], tail)

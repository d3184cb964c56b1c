"""The rows that the pretrained models learned from: their end, and their spacings."""

import math

from skdfm._time.dates import Dates
from skdfm.utils._in_sample import warn_if_in_sample
from skdfm.utils._warn import warn

#: No later row went into the numbers.
TRAINING_END = "2015-12-31"
#: Rows a year, for each spacing that was learned.
SPACINGS = {"daily": 252, "weekly": 52, "monthly": 12}


def nearest_spacing(periods_per_year: float) -> str:
    """The name of the learned spacing that is closest, by ratio."""
    return min(SPACINGS, key=lambda name: abs(math.log(SPACINGS[name] / periods_per_year)))


def is_learned_spacing(periods_per_year: float) -> bool:
    """Whether rows are daily (in five-day or seven-day weeks), weekly or monthly."""
    ratio = periods_per_year / SPACINGS[nearest_spacing(periods_per_year)]
    return 2 / 3 <= ratio <= 3 / 2


def warn_if_spacing_is_new(periods_per_year: float) -> None:
    """Say which learned spacing stands in for one that was not learned."""
    if not is_learned_spacing(periods_per_year):
        warn(
            f"Nothing was learned for {periods_per_year:g} rows a year, so they are forecast as "
            f"if they were {nearest_spacing(periods_per_year)}. Prefer daily, weekly or monthly "
            "rows."
        )


def warn_if_trained_on(dates: Dates | None, what: str, origin: int = -1) -> None:
    """Warn, in a backtest or a scorer, where the row `origin` is within the training years."""
    if dates is not None:
        warn_if_in_sample(int(dates.ticks[origin]), TRAINING_END, what)

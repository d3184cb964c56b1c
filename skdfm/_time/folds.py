"""The rows that scikit-learn asks a model to predict or to score: where they lie, and how many."""

import math

from skdfm._time.clock import DAY
from skdfm._time.dates import (
    CALENDAR_DAYS,
    TRADING_DAYS,
    Dates,
    on_one_clock,
    require_later,
    rows_per_year,
)
from skdfm.utils._errors import refuse_fold
from skdfm.utils._warn import warn

#: `RollingOriginSplit`'s default, which is Ling's.
USUAL_HORIZON = 13
#: A month of daily rows.
_MONTH = 22
_QUARTER = 3 * _MONTH
#: A month with its holidays, in calendar days.
_LONG_MONTH = 35
#: The test rows of `cv=5` are a quarter as many as its training rows. This leaves some room.
_LARGE_SHARE = 0.2


def is_too_long(n_rows: int, training: Dates | None) -> bool:
    """Whether rows are too many to be meant as one forecast: over 3 months, or 26 longer rows."""
    if rows_per_year(training, None) >= TRADING_DAYS:
        return n_rows > _QUARTER
    return n_rows > 2 * USUAL_HORIZON


def refuse_undated_block(n_rows: int, n_training_rows: float = math.inf) -> None:
    """Without dates, nothing shows where rows lie. But KFold's are known by their number."""
    is_large_share = n_rows > max(_MONTH, _LARGE_SHARE * n_training_rows)
    if is_large_share or n_rows > _QUARTER:
        refuse_fold(
            f"These {n_rows} rows have no dates, and may lie before the origin, as those of `cv=5` "
            "do, so that the model has been trained on their future. Pass dated tables, or use "
            "`cv=RollingOriginSplit(...)` with shorter folds. An index forecaster takes longer "
            "ones from that splitter's `scorer()`, and any horizon in `forecast`."
        )


def require_one_forecast(training: Dates | None, later: Dates | None, n_rows: int) -> None:
    """Check rows that are all to be forecast from the last training row, and warn of too many."""
    require_soon_after(training, later)
    warn_if_too_long(n_rows, training)


def require_soon_after(training: Dates | None, later: Dates | None) -> None:
    """Refuse rows that start before the origin, or long after it."""
    refuse_old_origin(training, later)
    require_later(training, later)


def warn_if_too_long(n_rows: int, training: Dates | None) -> None:
    """Where the origin cannot move through the rows."""
    if is_too_long(n_rows, training):
        warn(
            f"These {n_rows} rows get one forecast of {n_rows} steps, all from the last training "
            "row. To judge a model on shorter forecasts, use `cv=RollingOriginSplit(...)`.",
            UserWarning,
        )


def refuse_old_origin(training: Dates | None, later: Dates | None) -> None:
    """Refuse rows that start over a month, and over 22 rows, after the origin."""
    if training is None or later is None:
        return
    ours, theirs = on_one_clock(training, later, "the training dates and these dates")
    n_days = (theirs[0] - ours[-1]) / DAY
    days_a_row = CALENDAR_DAYS / training.periods_per_year
    if n_days > max(_LONG_MONTH, _MONTH * days_a_row):
        refuse_fold(
            f"These rows start on {later.show(0)}, long after the forecast origin "
            f"{training.show(-1)}. Pass the rows in between too. `learning_curve` trains on the "
            "oldest rows of each fold: to see what a longer history is worth, call "
            "`cross_val_score` with `RollingOriginSplit(window=...)` for each length. For a "
            "splitter with a long `gap`, use `backtest`."
        )

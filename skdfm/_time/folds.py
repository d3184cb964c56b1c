"""The rows that scikit-learn asks a model to predict or to score: where they lie, and how many."""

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
MONTH = 22
#: A month with its holidays, in calendar days.
_LONG_MONTH = 35


def is_too_long(n_rows: int, training: Dates | None) -> bool:
    """Whether rows are too many to be meant as one forecast: over 3 months, or 26 longer rows."""
    if rows_per_year(training, None) >= TRADING_DAYS:
        return n_rows > 3 * MONTH
    return n_rows > 2 * USUAL_HORIZON


def require_one_forecast(training: Dates | None, later: Dates | None, n_rows: int) -> None:
    """Check rows that are all to be forecast from the last training row, and warn of too many."""
    refuse_old_origin(training, later)
    require_later(training, later)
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
    if n_days > max(_LONG_MONTH, MONTH * days_a_row):
        refuse_fold(
            f"These rows start on {later.show(0)}, long after the forecast origin "
            f"{training.show(-1)}. Pass the rows in between too. `learning_curve` trains on the "
            "oldest rows of each fold: to see what a longer history is worth, call "
            "`cross_val_score` with `RollingOriginSplit(window=...)` for each length. For a "
            "splitter with a long `gap`, use `backtest`."
        )

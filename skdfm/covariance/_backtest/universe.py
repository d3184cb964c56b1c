"""Which series take part in a covariance backtest at each origin."""

import numpy as np

from skdfm._data.returns import has_stopped, is_constant, show_columns
from skdfm._data.screen.findings import Screened
from skdfm._data.table import Table
from skdfm._time.dates import show_row
from skdfm.covariance._series import count_young_rows, is_young
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._folds import Folds
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


def choose_universe(screened: Screened, folds: Folds, periods_per_year: float) -> Array:
    """The series that had begun, still traded, moved and were not refused, (n_origins, n_series).

    Only an origin's training rows decide, and they decide alike for every model.
    """
    table = screened.table
    n_young = count_young_rows(periods_per_year)
    universe = ~screened.is_refused(folds.origins)
    for position, origin in enumerate(folds.origins):
        rows = screened.known_at(origin).values[folds.starts[position] :]
        universe[position] &= ~is_young(rows, n_young) & ~has_stopped(rows) & ~is_constant(rows)
        if not universe[position].any():
            raise NotEnoughDataError(
                f"At origin {show_row(table.dates, origin)}, every series is constant, has stopped "
                "or has too few returns. Start the folds later."
            )

    is_left_out = ~universe.all(axis=0)
    if is_left_out.any():
        n_origins = np.sum(~universe.all(axis=1))
        warn(
            f"At {n_origins} of {len(universe)} origins, some series had under {n_young} returns, "
            f"had stopped, were constant or were in doubt, and are left out there for every "
            f"model: {show_columns(table.columns, is_left_out)}."
        )
    _warn_of_missing_outcomes(screened.outcomes(), folds, universe)
    return universe


def _warn_of_missing_outcomes(table: Table, folds: Folds, universe: Array) -> None:
    has_hole = np.zeros(len(table.columns), dtype=bool)
    for targets, is_tested, takes_part in zip(
        folds.targets(), folds.is_tested, universe, strict=True
    ):
        has_hole |= takes_part & np.isnan(table.values[targets[is_tested]]).any(axis=0)
    if has_hole.any():
        warn(
            f"Some returns to be scored are missing, in {show_columns(table.columns, has_hole)}. "
            "Such a row is scored on the other series, and its portfolios hold only those."
        )

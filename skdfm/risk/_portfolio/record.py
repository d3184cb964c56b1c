"""How a position's value at risk for the next row has done, beside historical simulation's."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from skdfm._data.pretraining import TRAINING_END
from skdfm._time.dates import Dates
from skdfm.risk._check_kernel import run_checks
from skdfm.risk._portfolio.positions import Position
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array

MODEL = "skdfm"
RIVAL = "historical simulation"
#: A forecast is scored once it rests on this many returns: a year's, or else half of them all.
_ENOUGH_RETURNS = 250
_FEWEST_RETURNS = 20
_COLUMNS = [
    "observations",
    "breaches",
    "expected",
    "kupiec_pvalue",
    "christoffersen_pvalue",
    "zone",
    "pinball_loss",
]


def first_fair_row(dates: Dates | None, notes: list[Note]) -> int:
    """The first row that the model has not learned from, if a year follows it. Or else 0."""
    if dates is None:
        return 0
    days = dates.clock.astype("datetime64[us]").astype("datetime64[D]")
    end = np.datetime64(TRAINING_END)
    if days[-1] > end + 365:
        return int(days.searchsorted(end, "right"))
    if days[0] <= end:
        text = (
            f"The model learned from public prices up to {TRAINING_END}, so its record before "
            "then may be too good."
        )
        notes.append(Note(text))
    return 0


def scored_rows(position: Position, first_row: int) -> Array:
    """The rows whose returns are held against the forecast of the row before."""
    rows = np.flatnonzero(~np.isnan(position.returns))
    n_before = max(min(_ENOUGH_RETURNS, len(rows) // 2), _FEWEST_RETURNS)
    rows = rows[n_before:]
    return rows[(rows >= first_row) & (position.next_variances[rows - 1] > 0)]


def check_positions(
    positions: dict[Hashable, Position], first_row: int, level: float, notes: list[Note]
) -> pd.DataFrame:
    """The tests of both models, for each series that has any row to score."""
    checks = []
    tested = []
    for name, position in positions.items():
        rows = scored_rows(position, first_row)
        if len(rows) == 0:
            continue
        tested.append(name)
        forecasts = {MODEL: position.next_quantiles, RIVAL: position.historical_quantiles(level)}
        losses = position.loss(-position.returns[rows])
        for model, quantiles in forecasts.items():
            found = run_checks(losses, position.loss(quantiles[rows - 1]), None, level)
            checks.append(found)
            if model == MODEL and found["zone"] == "red":
                text = (
                    f"{name}: the value at risk is in Basel's red zone. Lately it was breached "
                    "far more often than it should be, so the risk may be understated."
                )
                notes.append(doubt(text))
    # From its codes, since pandas would take a name such as ("Close", "SPY") apart.
    levels = [pd.Index(tested, tupleize_cols=False), [MODEL, RIVAL]]
    codes = np.divmod(np.arange(len(checks)), 2)
    index = pd.MultiIndex(levels, codes, names=["series", "model"])
    return pd.DataFrame(checks, index, _COLUMNS)

"""The stresses of a run: those that were asked for, and the portfolio's own worst times."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.returns import PORTFOLIO
from skdfm._time.dates import show_date
from skdfm.risk import PortfolioRisk
from skdfm.utils._warn import gather_warnings


def has_portfolio(risk: PortfolioRisk) -> bool:
    """Whether there were weights. An asset on its own may have any name."""
    return bool(risk.table["weight"].notna().any())


class Stresses(NamedTuple):
    """Simple returns, one row for each series and one column for each stress."""

    returns: pd.DataFrame
    #: The first so many were asked for.
    n_asked: int


def run_stresses(
    risk: PortfolioRisk, shocks: list[dict[str, float]], replays: Sequence[tuple[date, date]]
) -> Stresses:
    """Each one's name says what time it spans."""
    stresses = {}
    for moves in shocks:
        returns = risk.stress(moves)
        n_rows = returns.attrs["horizon"]
        span = "by the next close" if n_rows == 1 else f"over {n_rows} closes"
        shown = ", ".join(f"{asset} {100 * move:+g}%" for asset, move in moves.items())
        stresses[f"Shock: {shown} {span}"] = returns
    for start, end in replays:
        stresses[f"Replay: {start} to {end}"] = risk.replay(start, end)
    n_asked = len(stresses)
    if has_portfolio(risk):
        stresses |= _worst_times(risk)
    return Stresses(pd.DataFrame(stresses), n_asked)


def _worst_times(risk: PortfolioRisk) -> dict[str, pd.Series]:
    """Replays of the record's worst row, and of its worst run as long as the longest horizon."""
    history = risk.history(PORTFOLIO)
    replays = {}
    for n_rows in sorted({1, int(risk.table["horizon"].max())}):
        if len(history) < n_rows:
            continue
        last = int(np.nanargmin(history["return"].rolling(n_rows).sum()))
        start = history["origin"].iloc[last - n_rows + 1]
        end = history.index[last]
        name = f"Past worst: {show_date(start)} to {show_date(end)}"
        with gather_warnings() as of_missing_prices:
            returns = risk.replay(start, end)
        if of_missing_prices:  # nobody asked for these dates, so that is no fault of the files
            name += ", partly estimated"
        replays[name] = returns
    return replays

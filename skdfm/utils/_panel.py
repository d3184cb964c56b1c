"""Returns and index levels on one calendar."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class Panel:
    """Data that is ready for a forecaster.

    Attributes
    ----------
    X : DataFrame of shape (n_dates, n_series), or None
        Log returns. None where there are no prices.
    y : DataFrame of shape (n_dates, n_indexes)
        Index levels on the same dates.
    underlyings : dict
        Each index's column of `X`, where it has one.
    notes : list of str
        Everything that was dropped, filled or guessed on the way.
    """

    X: pd.DataFrame | None
    y: pd.DataFrame
    underlyings: dict[str, str]
    notes: list[str] = field(default_factory=list)

"""Returns and index levels on one calendar."""

from dataclasses import dataclass, field

import pandas as pd

from skdfm._time.dates import read_dates, rows_per_year


class PanelUnderlyings(dict[str, str]):
    """A panel's pairs. They are complete: one of its `indexes` that is not a key has no pair."""

    indexes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Panel:
    """Data that is ready for a forecaster.

    Attributes
    ----------
    X : DataFrame of shape (n_dates, n_series), or None
        Log returns. None where there are no prices.
    y : DataFrame of shape (n_dates, n_indexes)
        Index levels on the same dates. NaN is a close that is missing or false.
    underlyings : dict
        Each index's column of `X`, where it has one. Passed to a model as `underlyings`, it also
        says that the other indexes have none.
    notes : list of str
        Everything that was dropped, filled or guessed on the way.
    warnings : list of str
        What was repaired or left out, and what may still make a forecast wrong, as a late file.
    findings : DataFrame or None
        What the screen repaired or left out: `series`, `start`, `end`, `kind` and `action`. None
        for a panel that has not been screened.

    See Also
    --------
    skdfm.io.load_panel : Several files as returns and index levels.
    load_vix : A real sample.

    Examples
    --------
    >>> from skdfm.datasets import load_vix
    >>> panel = load_vix()
    >>> panel.X.columns.tolist()
    ['SP500', 'NASDAQ', 'WTI']
    >>> panel.underlyings
    {'VIX': 'SP500'}
    """

    X: pd.DataFrame | None
    y: pd.DataFrame
    underlyings: dict[str, str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    findings: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        if isinstance(self.underlyings, dict) and isinstance(self.y, pd.DataFrame):
            underlyings = PanelUnderlyings(self.underlyings)
            underlyings.indexes = tuple(self.y.columns)
            object.__setattr__(self, "underlyings", underlyings)  # the class is frozen


def panel_rows_per_year(panel: Panel) -> float:
    """The rows a year of a panel's levels, from their dates alone."""
    return rows_per_year(read_dates(panel.y.index, "y"), None)

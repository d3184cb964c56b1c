"""Returns and index levels on one calendar."""

from dataclasses import dataclass, field

import pandas as pd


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
        Index levels on the same dates.
    underlyings : dict
        Each index's column of `X`, where it has one. Passed to a model as `underlyings`, it also
        says that the other indexes have none.
    notes : list of str
        Everything that was dropped, filled or guessed on the way.
    """

    X: pd.DataFrame | None
    y: pd.DataFrame
    underlyings: dict[str, str]
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if isinstance(self.underlyings, dict) and isinstance(self.y, pd.DataFrame):
            underlyings = PanelUnderlyings(self.underlyings)
            underlyings.indexes = tuple(self.y.columns)
            object.__setattr__(self, "underlyings", underlyings)  # the class is frozen

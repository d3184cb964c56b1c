"""The bands that the quantile columns of a long table make, and how often they held."""

import math
from dataclasses import dataclass

import pandas as pd

from skdfm._data.long_table import quantile_columns


@dataclass(frozen=True)
class Band:
    """The columns at a band's edges, and the share of outcomes that it should hold."""

    lower: str | None  # a lone quantile bounds the outcome on one side only
    upper: str
    share: float

    @property
    def label(self) -> str:
        """Such as "90% band"."""
        if self.lower is None:
            return f"{100 * self.share:.4g}% ceiling"
        return f"{100 * self.share:.4g}% band"


def bands_of(table: pd.DataFrame) -> list[Band]:
    """The central bands, widest first. Failing any, whatever the outermost quantiles bound."""
    columns = quantile_columns(table.dropna(axis=1, how="all"))
    bands = []
    for lower, low in columns.items():
        for upper, high in columns.items():
            if low < high and math.isclose(low + high, 1):
                bands.append(Band(lower, upper, high - low))
    if bands or not columns:
        return bands
    names = list(columns)
    if len(names) == 1:
        return [Band(None, names[0], columns[names[0]])]
    return [Band(names[0], names[-1], columns[names[-1]] - columns[names[0]])]


def widest_band(table: pd.DataFrame) -> Band | None:
    """The first of `bands_of`, if there is any."""
    return next(iter(bands_of(table)), None)


def held_shares(table: pd.DataFrame, band: Band) -> pd.Series:
    """For each row, 1 if `actual` fell in the band and 0 if not; NaN if either is unknown."""
    held = table["actual"] <= table[band.upper]
    is_known = table["actual"].notna() & table[band.upper].notna()
    if band.lower is not None:
        held &= table["actual"] >= table[band.lower]
        is_known &= table[band.lower].notna()
    return held.astype(float).where(is_known)

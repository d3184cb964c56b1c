"""The record of logged forecasts, in words, tables and report sections."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm.cli._display.bands import bands_of, held_shares, widest_band
from skdfm.cli._display.formats import as_text, show_share
from skdfm.cli._display.outlook import key_steps
from skdfm.cli._display.report import Figure, Section
from skdfm.cli._display.verdict import show_gap, show_past_dates
from skdfm.cli._log.figure import logged_forecasts
from skdfm.cli._log.outcomes import IndexRows
from skdfm.utils._listing import counted

KEY = (
    "Against flat: the mean squared error over that of the flat forecast, a random walk. Below 1 "
    "wins. A band's column is the share of outcomes that fell in it."
)
#: Fewer origins than this are a few weeks of one market, and say little of a model.
_FEW_ORIGINS = 60


def _relative_error(scored: pd.DataFrame) -> float:
    """The mean of each index's ratio, so that no index's units decide."""
    squares = pd.DataFrame(
        {name: (scored["actual"] - scored[name]) ** 2 for name in ("forecast", "flat")}
    )
    sums = squares.groupby(scored["series"]).sum()
    return float((sums["forecast"] / sums["flat"].replace(0, np.nan)).mean())


def logged_verdict(name: str, rows: pd.DataFrame) -> str:
    """How one model's logged forecasts did, in a few sentences."""
    scored = rows.dropna(subset="actual")
    forecasts = counted(len(rows), "forecast")
    if len(scored) == 0:
        return f"{name}: these files have no outcome yet for its {forecasts}."
    origins = pd.Index(scored["origin"].unique())
    sentences = [
        f"{name}: these files have outcomes for {len(scored):,} of its {forecasts}, from "
        f"{show_past_dates(origins)}."
    ]
    ratio = _relative_error(scored)
    if ratio == 1:
        sentences.append("Its mean squared error equals the flat forecast's (no change).")
    elif not np.isnan(ratio):
        sentences.append(
            f"Its mean squared error was {show_gap(ratio)} than the flat forecast's (no change)."
        )
    for band in bands_of(scored):
        share = held_shares(scored, band).mean()
        if not np.isnan(share):
            sentences.append(f"Its {band.label} held {show_share(share)} of the outcomes.")
            break
    if len(origins) < _FEW_ORIGINS:
        sentences.append("So few dates say little of a model.")
    return " ".join(sentences)


def logged_table(scored: pd.DataFrame) -> pd.DataFrame:
    """Each index at its key steps and over all its steps; then all the indexes together."""
    groups = dict(list(scored.groupby("series", sort=False)))
    if len(groups) > 1:
        groups["all"] = scored
    bands = bands_of(scored)
    lines = []
    for series, rows in groups.items():
        by_step = {step: rows[rows["step"] == step] for step in key_steps(rows["step"].max())}
        for step, cell in [*by_step.items(), ("all", rows)]:
            if len(cell) == 0:
                continue
            line = {"series": series, "step": step, "outcomes": len(cell)}
            line["against flat"] = _relative_error(cell)
            for band in bands:
                line[band.label] = show_share(held_shares(cell, band).mean())
            lines.append(line)
    return as_text(pd.DataFrame(lines), 3)


def logged_sections(
    name: str, scored: pd.DataFrame, indexes: dict[str, IndexRows]
) -> list[Section]:
    """An overview if there are several indexes, and then each one's chart and rows."""
    sections = []
    if scored["series"].nunique() > 1:
        table = logged_table(scored)
        overview = table[table["step"] == "all"].drop(columns="step")
        sections.append(Section(f"{name}: overview", [overview, KEY]))
    for series, rows in scored.groupby("series", sort=False):
        parts: list[Any] = [logged_table(rows).drop(columns="series")]
        if series in indexes:
            draw = partial(logged_forecasts, rows, indexes[series].closes.levels, widest_band(rows))
            parts.insert(0, Figure(f"Logged forecasts of {series}, and outcomes", draw))
        sections.append(Section(f"{name}: {series}", parts))
    if len(sections) == 1:
        sections[0].parts.append(KEY)
    return sections

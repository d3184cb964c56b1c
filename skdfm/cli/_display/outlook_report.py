"""A command's forecasts as the sections of a report."""

from functools import partial
from typing import Any

import pandas as pd

from skdfm import plot
from skdfm._data.long_table import read_chance_column
from skdfm._time.dates import show_date
from skdfm.cli._display.bands import held_shares, widest_band
from skdfm.cli._display.chances import skill_key
from skdfm.cli._display.formats import show_level, show_share
from skdfm.cli._display.outlook import (
    Outlook,
    band_key,
    chance_sentences,
    key_steps,
    overview_key,
    overview_table,
    rows_table,
)
from skdfm.cli._display.reasons import PARTS_KEY, largest_reason, parts_of_forecast, parts_table
from skdfm.cli._display.report import Figure, Section
from skdfm.model_selection import BacktestResult
from skdfm.utils._listing import counted, in_words


def report_sections(
    outlook: Outlook, record: BacktestResult | None, explains: bool = False
) -> list[Section]:
    """An overview if there are several indexes, and then each one's chart and rows.

    `record` holds the same model's earlier forecasts, with their outcomes. `explains` adds the
    parts of each forecast.
    """
    past = None
    if record is not None:
        past = record.forecasts[record.forecasts["model"] == outlook.name]
    if len(outlook.models) == 1:
        (index,) = outlook.models
        parts = [*_chart_and_rows(outlook, index), band_key(outlook)]
        parts += _sentences(outlook, index, past)
        return [Section("Forecast", [*parts, *_reasons(outlook, index, explains)])]
    key = f"{overview_key(outlook)} {band_key(outlook)}"
    sections = [Section("Overview", [overview_table(outlook), key])]
    for index in outlook.models:
        parts = _chart_and_rows(outlook, index) + _sentences(outlook, index, past)
        sections.append(Section(str(index), [*parts, *_reasons(outlook, index, explains)]))
    return sections


def _chart_and_rows(outlook: Outlook, index: Any) -> list[Any]:
    rows = outlook.table[outlook.table["series"] == index]
    levels = []
    for column in outlook.chance_columns:
        if rows[column].notna().any():
            _, level = read_chance_column(column)
            levels.append(level)
    draw = partial(
        plot.forecast_fan,
        outlook.models[index],
        outlook.horizon,
        series=index,
        calendar=rows["date"],
        levels=levels,
    )
    key_rows = rows[rows["step"].isin(key_steps(outlook.horizon))]
    table = rows_table(outlook, key_rows).drop(columns=["series", "last"])
    return [Figure(f"Recent levels and the forecast of {index}", draw), table]


def _sentences(outlook: Outlook, index: Any, past: pd.DataFrame | None) -> list[Any]:
    rows = outlook.table[outlook.table["series"] == index]
    chances = chance_sentences(outlook, index)
    last_close = f"{show_level(rows['flat'].iloc[0])} on {show_date(rows['origin'].iloc[0])}"
    return [
        f"The forecast starts from {last_close}. {_describe_coverage(index, past)}",
        [" ".join(sentences) for sentences in chances],
        *skill_key(chances),
    ]


def _reasons(outlook: Outlook, index: Any, explains: bool) -> list[Any]:
    parts = parts_of_forecast(outlook, index)
    if parts is None:
        return []
    sentence = largest_reason(index, parts)
    if not explains:
        return [sentence]
    draw = partial(plot.forecast_parts, outlook.models[index], outlook.horizon, series=index)
    figure = Figure(f"The parts of the forecast of {index}", draw)
    return [sentence, figure, parts_table(parts), PARTS_KEY]


def _describe_coverage(index: Any, past: pd.DataFrame | None) -> str:
    if past is None:
        return ""
    rows = past[past["series"] == index].dropna(axis=1, how="all")
    if len(rows) == 0:
        return "Its history is too short to tell how often its band has held."
    band = widest_band(rows)
    if band is None:
        return ""
    by_step = held_shares(rows, band).groupby(rows["step"]).mean()
    shares = []
    for step in key_steps(int(by_step.index[-1])):
        shares.append(f"{show_share(by_step[step])} at step {step}")
    dates = counted(rows["origin"].nunique(), "past date")
    return f"From {dates}, the {band.label} held this share of outcomes: {in_words(shares)}."

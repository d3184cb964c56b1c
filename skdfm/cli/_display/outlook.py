"""A command's forecasts, in words and tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from skdfm._data.long_table import chance_columns, quantile_columns
from skdfm._time.dates import show_date
from skdfm.cli._display.bands import widest_band
from skdfm.cli._display.chances import skill_key
from skdfm.cli._display.formats import Part, as_text, show_level, show_share
from skdfm.forecasting import PanelForecast
from skdfm.utils._listing import first_few

#: With more indexes than this, the terminal gets the overview alone.
_MOST_INDEXES_IN_FULL = 3


@dataclass(frozen=True)
class Outlook:
    """One model's forecasts as the long table, and the fitted model of each index."""

    name: str
    table: pd.DataFrame
    models: dict[Any, Any]
    #: Whether the user chose the quantiles, and so wants to see each.
    shows_every_quantile: bool = False
    #: How each chance has done in the past, in words, by its index and its column.
    chance_records: dict[tuple[Any, str], list[str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls, name: str, forecasts: list[PanelForecast], shows_every_quantile: bool = False
    ) -> "Outlook":
        """Join the forecasts of one or more panels."""
        table = pd.concat([forecast.table for forecast in forecasts], ignore_index=True)
        table.insert(0, "model", name)
        models: dict[Any, Any] = {}
        for forecast in forecasts:
            models.update(forecast.models)
        return cls(name, table, models, shows_every_quantile)

    @property
    def horizon(self) -> int:
        """The last step."""
        return int(self.table["step"].max())

    @property
    def chance_columns(self) -> list[str]:
        """Those such as p_above_30."""
        return chance_columns(self.table)

    @property
    def band_headers(self) -> dict[str, str]:
        """The quantile columns that people are shown, each with its header."""
        if self.shows_every_quantile:
            return {name: name for name in quantile_columns(self.table)}
        return {"q0.05": "low", "q0.95": "high"}


def key_steps(horizon: int) -> list[int]:
    """A few steps that stand for all."""
    return [step for step in (1, 5, 10) if step < horizon] + [horizon]


def headline(outlook: Outlook) -> str:
    """What was forecast, and from when."""
    origins = outlook.table["origin"]
    start = show_date(origins.max())
    if origins.nunique() > 1:
        start = f"each one's last close, {show_date(origins.min())} to {start}"
    return f"{first_few(list(outlook.models), 3)}: {outlook.name} forecast from {start}"


def forecast_sentences(outlook: Outlook) -> str:
    """Where each index is expected at the last step. Of many, the one that moves most."""
    rows = outlook.table[outlook.table["step"] == outlook.horizon]
    if len(rows) <= _MOST_INDEXES_IN_FULL:
        return " ".join(_describe_forecast(rows.loc[[label]]) for label in rows.index)
    change = rows["forecast"] / rows["flat"] - 1
    label = change.abs().idxmax()
    return (
        f"Of the {len(rows)} indexes, {rows.loc[label, 'series']} is forecast to move most. "
        f"{_describe_forecast(rows.loc[[label]])}"
    )


def _describe_forecast(one_row: pd.DataFrame) -> str:
    (row,) = one_row.to_dict("records")
    text = (
        f"{row['series']} closed at {show_level(row['flat'])}, and is forecast at "
        f"{show_level(row['forecast'])} on {show_date(row['date'])}"
    )
    band = widest_band(one_row)
    if band is None:
        return f"{text}."
    edges = show_level(row[band.upper])
    if band.lower is not None:
        edges = f"{show_level(row[band.lower])} to {edges}"
    return f"{text}. Its {band.label} is {edges}."


def _chance_header(column: str) -> str:
    return column.removeprefix("p_").replace("_", " ")


def _band_and_chances(outlook: Outlook, rows: pd.DataFrame) -> dict[str, Any]:
    columns = {}
    for name, header in outlook.band_headers.items():
        columns[header] = rows[name].map(show_level)
    for name in outlook.chance_columns:
        if rows[name].notna().any():
            columns[_chance_header(name)] = rows[name].map(_show_chance)
    return columns


def _show_chance(chance: float) -> str:
    """No simulated path may have passed a level, but a forecast is never certain."""
    if pd.isna(chance):
        return ""
    return show_share(min(max(chance, 0.001), 0.999))


def rows_table(outlook: Outlook, rows: pd.DataFrame) -> pd.DataFrame:
    """Some of the long table's rows, for people."""
    table = rows[["series", "step", "date"]].assign(
        last=rows["flat"].map(show_level), forecast=rows["forecast"].map(show_level)
    )
    return as_text(table.assign(**_band_and_chances(outlook, rows)))


def overview_table(outlook: Outlook) -> pd.DataFrame:
    """One row an index: its last close, its forecasts, and its band and chances at the end."""
    table = outlook.table
    last_step = table[table["step"] == outlook.horizon].set_index("series")
    columns = {"as of": last_step["origin"], "last": last_step["flat"].map(show_level)}
    for step in key_steps(outlook.horizon):
        forecasts = table[table["step"] == step].set_index("series")["forecast"]
        columns[f"+{step}"] = forecasts.map(show_level)
    columns.update(_band_and_chances(outlook, last_step))
    return as_text(pd.DataFrame(columns).reset_index())


def overview_key(outlook: Outlook) -> str:
    """How to read the overview."""
    what = "The band is"
    if outlook.chance_columns:
        what = "The band and the chances are"
    return f"+1 is the forecast one step ahead. {what} for step {outlook.horizon}."


def band_key(outlook: Outlook) -> str:
    """How to read the band."""
    if not outlook.shows_every_quantile:
        return "Low to high is the 90% prediction interval: it should hold nine outcomes in ten."
    name, probability = list(quantile_columns(outlook.table).items())[-1]
    return f"The outcome should stay below {name} in {100 * probability:g}% of cases, and so on."


def chance_sentences(outlook: Outlook, index: Any = None) -> list[list[str]]:
    """Each chance at the last step in words, and then its record; for one index or for all."""
    by_chance = []
    for row in outlook.table[outlook.table["step"] == outlook.horizon].to_dict("records"):
        if index not in (None, row["series"]):
            continue
        date = row["date"]
        deadline = f"{date.day} {date.month_name()}"
        if (date - row["origin"]).days > 300:
            deadline += f" {date.year}"
        for column in outlook.chance_columns:
            if pd.notna(row[column]):
                sentence = (
                    f"{row['series']}: {_with_article(_show_chance(row[column]))} chance of a "
                    f"close {_chance_header(column)} by {deadline}."
                )
                by_chance.append([sentence, *outlook.chance_records[row["series"], column]])
    return by_chance


def opening(outlook: Outlook) -> str:
    """What a report leads with: the forecast, and for a few indexes the chances asked for."""
    sentences = [forecast_sentences(outlook)]
    if len(outlook.models) <= _MOST_INDEXES_IN_FULL:
        sentences += [chance for chance, *_record in chance_sentences(outlook)]
    return " ".join(sentences)


def _with_article(percent: str) -> str:
    if percent.startswith("<"):
        return "less than a 1%"
    if percent.startswith(">"):
        return "more than a 99%"
    if percent.startswith("8") or percent in ("11%", "18%"):
        return f"an {percent}"
    return f"a {percent}"


def terminal_parts(outlook: Outlook) -> list[Part]:
    """An overview if there are several indexes, and every row if there are few."""
    parts: list[Part] = [headline(outlook), forecast_sentences(outlook)]
    keys = [band_key(outlook)]
    if len(outlook.models) > 1:
        parts.append(overview_table(outlook))
        keys.insert(0, overview_key(outlook))
    if len(outlook.models) <= _MOST_INDEXES_IN_FULL:
        parts.append(rows_table(outlook, outlook.table))
    else:
        keys.append("--format csv gives every step.")
    chances = chance_sentences(outlook)
    return [*parts, keys, *chances, *skill_key(chances)]

"""Why each forecast is what it is, in words and as a table."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.wrapped import innermost
from skdfm.cli._display.formats import Part, as_text
from skdfm.cli._display.outlook import Outlook, key_steps
from skdfm.cli._display.verdict import show_gap
from skdfm.utils._warn import gather_warnings

PARTS_KEY = "Each part is a log change, in percent, so that they add up to the forecast's."
_IN_WORDS = {
    "distance from means": "its distance from its own past means",
    "recent returns": "its underlying's recent returns",
    "other indexes": "where the other indexes stand",
    "weekday": "the day of the week",
    "quarterly pattern": "its quarterly pattern",
    "events": "its events",
}


def parts_of_forecast(outlook: Outlook, index: Any) -> pd.DataFrame | None:
    """One index's `explain`, by step. None for a model without it."""
    model = innermost(outlook.models[index])
    if not hasattr(model, "explain"):
        return None
    with gather_warnings():  # the forecast has given them
        return model.explain(outlook.horizon).xs(index, level="series")


def all_parts(outlook: Outlook) -> pd.DataFrame:
    """Every index's, on the rows of the long table. A part that an index lacks is 0."""
    tables = [parts_of_forecast(outlook, index) for index in outlook.models]
    return pd.concat(tables, ignore_index=True).fillna(0.0)


def largest_reason(index: Any, parts: pd.DataFrame) -> str:
    """The last step's change, and its largest part."""
    last = parts.iloc[-1]
    name = last.abs().idxmax()
    words = _IN_WORDS.get(name, f"the column {name}")
    return (
        f"By step {parts.index[-1]}, the forecast of {index} is {_show_change(last.sum())}. The "
        f"largest reason is {words}, which alone would put it {_show_change(last[name])}."
    )


def _show_change(log_change: float) -> str:
    return show_gap(np.exp(log_change))


def parts_table(parts: pd.DataFrame) -> pd.DataFrame:
    """The key steps across, since the parts have long names."""
    shown = 100 * parts.loc[key_steps(len(parts)), parts.any()]
    table = shown.assign(forecast=shown.sum(axis=1)).T.add_prefix("step ")
    return as_text(table.map("{:+z.1f}".format).rename_axis("part").reset_index())


def reason_parts(outlook: Outlook) -> list[Part]:
    """For a terminal: each index's sentence and table."""
    found: list[Part] = []
    for index in outlook.models:
        parts = parts_of_forecast(outlook, index)
        found += [largest_reason(index, parts), parts_table(parts)]
    return [*found, PARTS_KEY]

"""What --shock gives, in words and as a table."""

import pandas as pd

from skdfm.cli._display.formats import Part, as_text, show_level, show_share
from skdfm.cli._display.outlook import Outlook

#: Under this share of its moves, an index hardly follows its underlying.
_LITTLE = 0.25


def scenario_parts(outlook: Outlook, scenarios: pd.DataFrame) -> list[Part]:
    """`scenarios` has the model's columns, and each row's series, step, underlying and shock."""
    if scenarios.empty:
        return []
    dates = outlook.table[["series", "step", "date"]]
    rows = scenarios.merge(dates, on=["series", "step"])
    columns = {"last": "flat", "forecast": "forecast"}
    columns |= {header: name for name, header in outlook.band_headers.items()}
    table = rows[dates.columns].assign(
        **{header: rows[name].map(show_level) for header, name in columns.items()},
        explained=rows["explained"].map(show_share),
    )
    sentences = []
    for first in rows.groupby("series", sort=False).head(1).to_dict("records"):
        sentences.append(
            f"If {first['underlying']} moves {100 * first['shock']:+g}% by the next close, "
            f"{first['series']} goes from {show_level(first['flat'])} to about "
            f"{show_level(first['forecast'])}."
        )
        worth = f"That return has explained {show_share(first['explained'])} of its moves"
        if first["explained"] < _LITTLE:
            worth += ", so it says little"
        sentences.append(f"{worth}.")
    key = "Each row takes the whole move to come by its date."
    return [sentences, as_text(table), key]

"""What --shock gives, in words and as a table.

`scenarios` has the model's own columns, and each row's series, step, underlying and shock.
"""

import pandas as pd

from skdfm.cli._display.formats import Part, show_level, show_share
from skdfm.cli._display.outlook import Outlook, rows_table

#: Under this share of its moves, an index hardly follows its underlying.
_LITTLE = 0.25
_KEY = "Each row takes the underlying's whole move to come by its date."


def scenario_parts(outlook: Outlook, scenarios: pd.DataFrame) -> list[Part]:
    """The sentences, and every step's forecast and band."""
    if scenarios.empty:
        return []
    rows = scenarios.merge(outlook.table[["series", "step", "date"]])
    rows[outlook.chance_columns] = float("nan")  # those are not the scenario's
    table = rows_table(outlook, rows).assign(explained=rows["explained"].map(show_share))
    return [*scenario_sentences(scenarios), table, _KEY]


def scenario_sentences(scenarios: pd.DataFrame) -> list[str]:
    """Each index's first step, and how far to trust it."""
    sentences = []
    for row in scenarios.to_dict("records"):
        if row["step"] > 1:
            continue
        worth = ", so it says little" if row["explained"] < _LITTLE else ""
        sentences.append(
            f"If {row['underlying']} moves {100 * row['shock']:+g}% by the next close, "
            f"{row['series']} goes from {show_level(row['flat'])} to about "
            f"{show_level(row['forecast'])}. That return has explained "
            f"{show_share(row['explained'])} of its moves{worth}."
        )
    return sentences

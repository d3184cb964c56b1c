"""A backtest's result as a notebook shows it."""

from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd

from skdfm._time.dates import show_date
from skdfm.model_selection._result.cells import NoRatioError
from skdfm.utils._listing import counted
from skdfm.utils._warn import gather_warnings

_KEY = "relative_mse and relative_mae are errors over the flat forecast's: below 1 wins."


def result_as_html(
    series: pd.Index,
    origins: pd.Index,
    steps: pd.Index,
    summarise: Callable[[], pd.DataFrame],
    has_failures: bool,
) -> str:
    """What was tested, and the summary with the best model first."""
    scope = (
        f"{len(series)} series, {counted(len(origins), 'origin')} from {_show_label(origins[0])} "
        f"to {_show_label(origins[-1])}, {counted(len(steps), 'step')} up to {steps[-1]}"
    )
    # Looking at a result must not fail or warn, so what there is to say goes on the page.
    table = ""
    with gather_warnings() as gathered:
        try:
            summary = summarise().sort_values("relative_mse", kind="stable")
            table = summary.to_html(float_format="{:.3f}".format, index_names=False, escape=True)
            notes = [_KEY]
        except NoRatioError as error:
            notes = [str(error)]
    notes += [note.text for note, _ in gathered]
    if has_failures:
        notes.append("Where a model failed, it is scored as the flat forecast. See `failures`.")
    paragraphs = "".join(f"<p><small>{escape(note)}</small></p>" for note in notes)
    return (
        f"<div><p><strong>BacktestResult</strong>: {escape(scope)}</p>"
        f'<div style="overflow-x: auto">{table}</div>{paragraphs}</div>'
    )


def _show_label(label: Any) -> str:
    if isinstance(label, pd.Timestamp):
        return show_date(label)
    return str(label)

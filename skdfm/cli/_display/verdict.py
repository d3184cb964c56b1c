"""A record against the flat forecast, in words, tables and report sections."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from skdfm import plot
from skdfm._time.dates import show_date
from skdfm.cli._display.formats import as_text
from skdfm.cli._display.outlook import key_steps
from skdfm.cli._display.report import Figure, Section
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection import BacktestResult
from skdfm.model_selection._compare import ENOUGH_DEGREES
from skdfm.utils._listing import counted, in_words
from skdfm.utils._warn import gather_warnings

RECORD_TITLE = "Record against flat"
RATIO = "Mean squared error over that of the flat forecast, a random walk. Below 1 wins."


def verdict(result: BacktestResult, name: str) -> str:
    """Whether a model has beaten flat on this data, and whether that could be luck."""
    ratio = result.relative_loss()[name]
    span = f"from {show_past_dates(result.origins)}"
    if ratio == 1:
        return f"On this data, {name} has not beaten the flat forecast: it equals it, {span}."
    outcome = "beaten" if ratio < 1 else "not beaten"
    return (
        f"On this data, {name} has {outcome} the flat forecast (no change): its mean squared error "
        f"was {show_gap(ratio)}, {span}. {_judge_luck(result, name, ratio)}"
    )


def show_past_dates(origins: pd.Index) -> str:
    """Distinct origins, as in "250 past dates, 2021-01-07 to 2024-12-23"."""
    span = show_date(origins.min())
    if len(origins) > 1:
        span += f" to {show_date(origins.max())}"
    return f"{counted(len(origins), 'past date')}, {span}"


def show_gap(ratio: float) -> str:
    """A ratio as "8.1% lower"."""
    direction = "lower" if ratio < 1 else "higher"
    if abs(ratio - 1) < 0.0005:
        return f"under 0.1% {direction}"
    return f"{abs(ratio - 1):.1%} {direction}"


def _judge_luck(result: BacktestResult, name: str, ratio: float) -> str:
    steps = key_steps(int(result.steps[-1]))
    clear_steps = []
    has_enough_origins = False
    for step in steps:
        try:
            with gather_warnings():  # too few origins are told of below, once
                tests = result.compare(step)
        except NotEnoughDataError:
            continue
        has_enough_origins = has_enough_origins or tests.degrees_of_freedom >= ENOUGH_DEGREES
        test = tests.table.loc[name]
        points_the_same_way = (test["statistic"] < 0) == (ratio < 1)
        # Several steps are tried, so each must clear a higher bar.
        if points_the_same_way and test["pvalue"] < 0.05 / len(steps):
            clear_steps.append(step)
    if clear_steps:
        noun = "step" if len(clear_steps) == 1 else "steps"
        return f"At {noun} {in_words(clear_steps)} that is unlikely to be luck."
    if has_enough_origins:
        return "That difference could be luck."
    return "That difference could be luck: there are too few past dates to tell."


def record_table(result: BacktestResult) -> pd.DataFrame:
    """Relative losses at the key steps, and overall."""
    table = result.relative_loss(by="step").loc[key_steps(int(result.steps[-1]))]
    if len(table) > 1:
        table = pd.concat([table, result.relative_loss().to_frame("all").T])
    return as_text(table.rename_axis("step").reset_index(), 3)


def record_section(result: BacktestResult, name: str, verdicts: Sequence[str] = ()) -> Section:
    """How the models have done against flat, under any verdicts."""
    figures = [Figure("Each model's gain over flat, by step", partial(plot.score_by_step, result))]
    if len(result.series) > 1:
        figures.append(Figure("Loss by index and step", partial(plot.loss_heatmap, result, name)))
    figures.append(
        Figure("Past forecasts and outcomes", partial(plot.forecasts_against_outcomes, result))
    )
    return Section(RECORD_TITLE, [*verdicts, RATIO, record_table(result), *figures])

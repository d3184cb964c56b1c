"""Forecasts and records in plain words, tables and report sections."""

from functools import partial

import pandas as pd

from skdfm import plot
from skdfm.cli._output import as_text
from skdfm.cli._study import Outlook
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection import BacktestResult
from skdfm.model_selection._compare import ENOUGH_DEGREES
from skdfm.plot._report import Figure, Section
from skdfm.utils._dates import show_date
from skdfm.utils._listing import first_few
from skdfm.utils._warn import gather_warnings

BAND = "The outcome should fall between low and high nine times in ten."
RATIO = "Mean squared error over that of the flat forecast, which says no change. Below 1 wins."
_MOST_FANS = 20


def key_steps(horizon: int) -> list[int]:
    """A few steps that stand for all."""
    return sorted({step for step in (1, 5, 10) if step < horizon} | {horizon})


def headline(outlook: Outlook) -> str:
    """What was forecast, and from when."""
    table = outlook.table
    series = first_few(list(table["series"].unique()), 3)
    return f"{series}: {outlook.name} forecast from {show_date(table['origin'].iloc[0])}"


def forecast_table(outlook: Outlook, steps: list[int] | None = None) -> pd.DataFrame:
    """The forecasts at `steps`, or at all, with their band."""
    table = outlook.table.rename(columns={"flat": "last", "q0.05": "low", "q0.95": "high"})
    table = table if steps is None else table[table["step"].isin(steps)]
    return as_text(table.filter(["series", "step", "date", "last", "forecast", "low", "high"]))


def verdict(result: BacktestResult | None, name: str) -> str:
    """Whether a model has beaten flat on this data, and whether that could be luck."""
    if result is None:
        return f"There are too few rows to test whether {name} has beaten the flat forecast."
    ratio = result.relative_loss()[name]
    origins = result.origins
    span = f"at {len(origins)} past origin(s), {show_date(origins[0])} to {show_date(origins[-1])}"
    if ratio == 1:
        return f"On this data, {name} has not beaten the flat forecast: it equals it, {span}."
    outcome, size = ("beaten", "lower") if ratio < 1 else ("not beaten", "higher")
    text = (
        f"On this data, {name} has {outcome} the flat forecast (no change): its mean squared error "
        f"was {abs(ratio - 1):.1%} {size}, {span}."
    )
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
        return f"{text} At step {first_few(clear_steps)} that is unlikely to be luck."
    if has_enough_origins:
        return f"{text} That difference could be luck."
    return f"{text} That difference could be luck: there are too few origins to tell."


def record_table(result: BacktestResult, by: str = "step") -> pd.DataFrame:
    """Relative losses at the key steps or by series, and overall."""
    table = result.relative_loss(by=by)
    if by == "step":
        table = table.loc[key_steps(int(table.index[-1]))]
    overall = result.relative_loss().to_frame("all").T
    return as_text(pd.concat([table, overall]).rename_axis(by).reset_index(), 3)


def forecast_section(outlook: Outlook) -> Section:
    """Each index's fan, and the table of forecasts."""
    names = list(outlook.table["series"].unique())
    fans = [
        Figure(
            f"Recent levels and the forecast of {name}",
            partial(plot.forecast_fan, outlook.model, outlook.horizon, series=name),
        )
        for name in names[:_MOST_FANS]
    ]
    table = forecast_table(outlook, key_steps(outlook.horizon))
    return Section("Forecast", [fans[0], table, BAND, *fans[1:]])


def record_section(result: BacktestResult, name: str) -> Section:
    """How the models have done against flat."""
    parts = [
        Figure("Each model's gain over flat, by step", partial(plot.score_by_step, result)),
        Figure("Past forecasts and outcomes", partial(plot.forecasts_against_outcomes, result)),
    ]
    if len(result.series) > 1:
        parts.insert(1, Figure("Loss by index and step", partial(plot.loss_heatmap, result, name)))
    return Section("Record against flat", [RATIO, record_table(result), *parts])

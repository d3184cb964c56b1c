"""``skdfm forecast``: files to dated forecasts."""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.long_table import chance_column
from skdfm._data.tickers import require_series
from skdfm._time.calendars import calendar_named
from skdfm.cli._display.chances import AskedMoves, describe_records, moves_asked
from skdfm.cli._display.formats import Part
from skdfm.cli._display.outlook import Outlook, chance_sentences, headline, opening, terminal_parts
from skdfm.cli._display.outlook_report import report_sections
from skdfm.cli._display.output import Output
from skdfm.cli._display.reasons import all_parts, reason_parts
from skdfm.cli._display.report import Section
from skdfm.cli._display.scenario import scenario_parts, scenario_sentences
from skdfm.cli._display.verdict import RATIO, RECORD_TITLE, record_section, record_table, verdict
from skdfm.cli._log.file import Log
from skdfm.cli._study.events import settings_with_events
from skdfm.cli._study.inputs import frequency_of, note_age, read_inputs, read_spelling
from skdfm.cli._study.models import MODELS
from skdfm.cli._study.origins import backtest_longest, underlying_shortage
from skdfm.cli._study.shocks import forecast_scenarios
from skdfm.cli._study.study import Study
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.forecasting import PanelForecast
from skdfm.model_selection import BacktestResult, RollingOriginSplit
from skdfm.model_selection._result.cells import NoRatioError
from skdfm.utils._listing import first_few

_RECORD_ORIGINS = 250


def run(args: argparse.Namespace, output: Output) -> None:
    """Forecast, and say how the model has done."""
    _check_options(args, output)
    studies, outlook = _forecast(args, output)
    scenarios = forecast_scenarios(outlook, args.shock, output)
    if args.asof is None:
        note_age(outlook.table, output)

    moves = moves_asked(outlook.table)
    record = _make_record(studies, outlook, moves, args, output)
    outlook = replace(outlook, chance_records=describe_records(moves, record))
    if record is None:
        judgement = _why_no_verdict(studies[0], args.model)
    else:
        judgement = verdict(record, args.model)

    if output.log:
        log = Log(output.log, read_spelling(args))
        output.tell(log.add(outlook.table, studies[0].periods_per_year))
    what_if = scenario_parts(outlook, scenarios)
    if output.report:
        sections = report_sections(outlook, record, args.explain)
        if what_if:
            sections.append(Section("Scenario", [*what_if]))
        if record is None:
            sections.append(Section(RECORD_TITLE, [judgement]))
        else:
            sections.append(record_section(record, args.model, [judgement]))
        output.write_report(headline(outlook), opening(outlook), sections)
    parts: list[Part] = [*terminal_parts(outlook), *what_if]
    if args.explain:
        parts += reason_parts(outlook)
    parts.append(judgement)
    if record is not None:
        parts += [RATIO, record_table(record)]
    aside: list[Part] = [*chance_sentences(outlook), *scenario_sentences(scenarios), judgement]
    output.result(_long_table(outlook, scenarios, args.explain), parts, aside)


def _forecast(args: argparse.Namespace, output: Output) -> tuple[list[Study], Outlook]:
    """Each panel's study, and all their forecasts and chances."""
    panels = []
    for panel, notes in read_inputs(args, output).panels_to_forecast(frequency_of(args)):
        output.tell(notes)
        panels.append(panel)
    settings = settings_with_events(args, [args.model], panels, output)
    studies: list[Study] = []
    forecasts = []
    for panel in panels:
        # A second panel takes the horizon of the first, so that they fit in one table.
        horizon = studies[0].horizon if studies else args.horizon
        study = Study(panel, [args.model], horizon, settings, output)
        model = study.with_band(args.model, args.quantiles)
        forecasts.append(study.forecast(model, args.calendar, args.progress))
        studies.append(study)
    has_own_quantiles = args.quantiles is not None or "quantiles" in settings
    outlook = Outlook.of(args.model, forecasts, has_own_quantiles)
    return studies, replace(outlook, table=_with_chances(outlook.table, forecasts, args))


def _long_table(outlook: Outlook, scenarios: pd.DataFrame, explains: bool) -> pd.DataFrame:
    """The forecasts, and after them the columns of --shock and of --explain."""
    table = outlook.table
    if not scenarios.empty:
        columns = scenarios.set_index(["series", "step"]).drop(columns=["flat", "underlying"])
        table = table.join(columns.add_prefix("scenario_"), on=["series", "step"])
    if explains:
        parts = all_parts(outlook)
        table = table.join(parts.rename(columns=lambda name: f"part_{name}".replace(" ", "_")))
    return table


def _check_options(args: argparse.Namespace, output: Output) -> None:
    """Refuse now what would otherwise be refused after the work."""
    model = MODELS[args.model].make()
    if (args.above or args.below) and not hasattr(model, "probability"):
        raise ValueError(
            f"{args.model} gives no chances, which --above and --below need. Use --model "
            f"{DEFAULT_MODEL}, or --quantiles."
        )
    for option, method in (("shock", "scenario"), ("explain", "explain")):
        if getattr(args, option) and not hasattr(model, method):
            raise ValueError(f"{args.model} cannot use --{option}. Choose --model {DEFAULT_MODEL}.")
    if args.quantiles is not None and "quantiles" in dict(args.set):
        raise ValueError("--quantiles and --set quantiles say the same thing. Give one of them.")
    if args.calendar is not None:
        calendar_named(args.calendar)
    if output.log:
        Log(output.log, read_spelling(args)).check()


def _why_no_verdict(study: Study, name: str) -> str:
    question = f"whether {name} has beaten the flat forecast"
    shortage = underlying_shortage(study)
    if shortage is None:
        return f"There are too few rows to test {question}."
    return f"There is no test of {question}, since {shortage}."


def _with_chances(
    table: pd.DataFrame, forecasts: list[PanelForecast], args: argparse.Namespace
) -> pd.DataFrame:
    """The table with a column for each level, blank for an index that it was not given for."""
    forecast_of = {index: forecast for forecast in forecasts for index in forecast.models}
    table = table.copy()
    for side, thresholds in (("above", args.above), ("below", args.below)):
        for threshold in thresholds:
            column = chance_column(side, threshold.level)
            if column not in table:
                table[column] = np.nan
            indexes = list(forecast_of)
            if threshold.index:
                indexes = [require_series(threshold.index, list(map(str, indexes)))]
            for index in indexes:
                event: dict[str, Any] = {side: {index: threshold.level}}
                chances = forecast_of[index].probability(**event)
                table.loc[table["series"] == index, column] = chances[index].to_numpy()
    return table


def _make_record(
    studies: list[Study],
    outlook: Outlook,
    moves: AskedMoves,
    args: argparse.Namespace,
    output: Output,
) -> BacktestResult | None:
    """The model's past forecasts, on as many of the indexes as have the rows for it."""
    records = []
    for study in studies:
        backtest = partial(_backtest, study, moves, args)
        record = backtest_longest(study, backtest, _RECORD_ORIGINS)
        if record is None:
            continue
        try:
            record.relative_loss()
        except NoRatioError:  # so few origins that the close happened not to move
            continue
        records.append(record)
    if not records:
        return None

    record = records[0]
    if len(records) > 1:
        record = BacktestResult.from_frame(pd.concat([part.forecasts for part in records]))
    untested = [index for index in outlook.models if index not in record.series]
    if untested:
        output.note(
            f"{first_few(untested)}: forecast, but with too short a history for the record."
        )
    return record


def _backtest(
    study: Study, moves: AskedMoves, args: argparse.Namespace, cv: RollingOriginSplit
) -> BacktestResult:
    model = study.models[args.model]
    if study.output.report:  # only it shows how past bands held, and they can be slow to make
        model = study.with_band(args.model, args.quantiles)
    refit = study.quick_refit(args.model, cv)
    by_index: dict[Any, list[float]] = {}
    for (index, _), move in moves.items():
        if move is not None and index in study.tested.y:
            by_index.setdefault(index, []).append(move)
    return study.backtest({args.model: model}, cv, refit, args.progress, moves=by_index)

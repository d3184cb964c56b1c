"""``skdfm backtest``: a leaderboard on the user's files."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import joblib
import pandas as pd

from skdfm import plot
from skdfm._data.screen.trust import inner_fits
from skdfm.cli._display.formats import as_text, show_level
from skdfm.cli._display.outlook import Outlook, headline
from skdfm.cli._display.outlook_report import report_sections
from skdfm.cli._display.output import Output
from skdfm.cli._display.report import Figure, Section
from skdfm.cli._display.verdict import record_section, verdict
from skdfm.cli._study.events import settings_with_events
from skdfm.cli._study.inputs import frequency_of, read_inputs
from skdfm.cli._study.models import Settings
from skdfm.cli._study.origins import backtest_longest, underlying_shortage
from skdfm.cli._study.study import Study
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.exceptions import NotEnoughDataError
from skdfm.io._shared import Inputs
from skdfm.model_selection import BacktestResult
from skdfm.model_selection._compare import MIN_ORIGINS
from skdfm.utils._extras import import_extra
from skdfm.utils._listing import counted, first_few

_ORIGINS = 250
_KEY = (
    "The relative errors are over those of the flat forecast, a random walk: below 1 wins. "
    "direction is the share of changes whose sign was right, and won the share of indexes and "
    "steps that beat flat."
)


def run(args: argparse.Namespace, output: Output) -> None:
    """Backtest the models, and rank them."""
    with inner_fits():  # a last close in doubt is only no outcome
        inputs = read_inputs(args, output)
    panel, notes = inputs.panel(frequency_of(args), ragged=False)
    output.tell(notes)
    names = _choose_models(args, has_underlyings=bool(panel.underlyings))
    settings = settings_with_events(args, names, [panel], output)
    study = Study(panel, names, args.horizon, settings, output)
    output.note(*study.tested.notes)
    backtest = partial(
        study.backtest, study.models, refit=study.refit, progress=args.progress, n_jobs=args.jobs
    )
    with _cluster(args.scheduler), output.listening():
        result = backtest_longest(
            study,
            backtest,
            args.origins or _ORIGINS,
            args.stride,
            skips_training_years=args.origins is None,
        )
    if result is None:
        cause = underlying_shortage(study) or f"Too few rows: {study.n_shared}"
        raise NotEnoughDataError(
            f"{cause}. That leaves no past date to test {counted(study.horizon, 'step')} from. "
            "Pass a longer history, a shorter --horizon or smaller settings."
        )

    summary = result.summary().sort_values("relative_mse", kind="stable")
    best = summary.index[0]
    leaderboard = _show_summary(summary)
    judgement = verdict(result, best)
    if output.report:
        outlook = _forecast_with(best, study, settings, inputs, args)
        forecasts = report_sections(outlook, result)
        forecasts[0].parts.insert(0, f"{headline(outlook)}.")
        sections = [
            Section("Leaderboard", [leaderboard, _KEY, *_figures(result)]),
            record_section(result, best),
            *forecasts,
        ]
        indexes = first_few(list(result.series), 3)
        title = f"{indexes}: a backtest of {counted(len(summary), 'model')}"
        output.write_report(title, judgement, sections)
    output.result(result.forecasts, [leaderboard, _KEY, judgement], [leaderboard, judgement])


def _choose_models(args: argparse.Namespace, has_underlyings: bool) -> list[str]:
    names = []
    for group in args.models or ():
        names += group
    if names:
        return list(dict.fromkeys(names))
    names = [DEFAULT_MODEL, "pooled-har", "har", "flat"]
    if has_underlyings:
        names += ["uvf", "qar"]
    return names


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    distributed = import_extra("distributed", "--scheduler", "'dask[distributed]'")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address} ({error}). Check it.") from None
    with client, joblib.parallel_config(backend="dask"):
        yield


def _show_summary(summary: pd.DataFrame) -> pd.DataFrame:
    summary = summary.drop(columns="failures")  # here a failure is an error
    for name in ("rmse", "mae"):
        if summary[name].min() < 0.1:  # in the series' own units, which may be tiny
            summary[name] = summary[name].map(show_level)
    return as_text(summary.reset_index(), 3)


def _forecast_with(
    name: str, study: Study, given: Settings, inputs: Inputs, args: argparse.Namespace
) -> Outlook:
    """The winner's forecast from each index's last close, which the backtest's rows may lack."""
    settings = {}
    for key, value in given.items():
        if key in study.models[name].get_params():
            settings[key] = value
    forecasts = []
    for panel, _ in inputs.panels_to_forecast(frequency_of(args)):
        latest = Study(panel, [name], study.horizon, settings, study.output)
        forecasts.append(latest.forecast(latest.with_band(name), None, args.progress))
    return Outlook.of(name, forecasts, "quantiles" in settings)


def _figures(result: BacktestResult) -> list[Figure]:
    figures = [
        Figure("Accuracy against computing time", partial(plot.accuracy_against_time, result))
    ]
    if len(result.origins) >= MIN_ORIGINS:
        figures.append(Figure("Pairwise tests at step 1", partial(plot.pairwise_tests, result)))
    return figures

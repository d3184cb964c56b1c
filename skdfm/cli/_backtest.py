"""``skdfm backtest``: a leaderboard on the user's files."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import joblib

from skdfm import plot
from skdfm.cli import _words as words
from skdfm.cli._inputs import read_panel
from skdfm.cli._output import Output, as_text
from skdfm.cli._study import Study
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._compare import MIN_ORIGINS
from skdfm.plot._report import Figure, Section
from skdfm.utils._extras import import_extra

_KEY = (
    "relative_mse and relative_mae are errors over those of the flat forecast, which says no "
    "change: below 1 wins. won is the share of indexes and steps that beat it."
)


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


def run(args: argparse.Namespace, output: Output) -> None:
    """Backtest the models, and rank them."""
    panel = read_panel(args, output)
    names = list(dict.fromkeys(name for group in args.models or () for name in group))
    names = names or [DEFAULT_MODEL, "har", "flat", *(("uvf", "qar") if panel.underlyings else ())]
    study = Study(panel, names, args.horizon, dict(args.set), output)
    with _cluster(args.scheduler):
        result = study.record(args.origins, args.stride, args.jobs, args.progress)
    if result is None:
        raise NotEnoughDataError(
            f"Too few rows: {study.n_common} leave no origin to test {study.horizon} steps from. "
            "Pass a longer history, a shorter --horizon or smaller settings."
        )
    summary = result.summary().sort_values("relative_mse", kind="stable")
    summary = summary.drop(columns="failures")  # here a failure is an error
    best, board = summary.index[0], as_text(summary.reset_index(), 3)
    verdict = words.verdict(result, best)
    if output.report:
        outlook = study.outlook(best)
        figures = [
            Figure("Accuracy against computing time", partial(plot.accuracy_against_time, result))
        ]
        if len(result.origins) >= MIN_ORIGINS:
            figures.append(Figure("Pairwise tests at step 1", partial(plot.pairwise_tests, result)))
        sections = [
            words.forecast_section(outlook),
            Section("Leaderboard", [board, _KEY, *figures]),
            words.record_section(result, best),
        ]
        output.write_report(words.headline(outlook), verdict, sections)
    output.result(result.forecasts, [board, _KEY, verdict], [board, verdict])

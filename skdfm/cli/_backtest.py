"""``skdfm backtest``: a leaderboard on the user's files."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import joblib

from skdfm import plot
from skdfm.cli import _words as words
from skdfm.cli._inputs import add_panel_arguments, positive, read_panel
from skdfm.cli._models import MODELS, RECOMMENDED, add_set_argument, model_name
from skdfm.cli._output import Output, add_output_arguments, as_text
from skdfm.cli._study import Study
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection._compare import MIN_ORIGINS
from skdfm.plot._report import Figure, Section
from skdfm.utils._extras import import_extra

SUMMARY = "rank models by their past forecasts of the indexes in some files"
EXAMPLE = "skdfm backtest VIX_History.csv SPY.csv --models pooled-har har uvf --jobs 2"

_KEY = (
    "relative_mse and relative_mae are errors over those of the flat forecast, which says no "
    "change: below 1 wins. won is the share of indexes and steps that beat it."
)


def _model_names(text: str) -> list[str]:
    return list(MODELS) if text == "all" else [model_name(name) for name in text.split(",") if name]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command's options."""
    add_panel_arguments(parser)
    parser.add_argument(
        "--models",
        type=_model_names,
        nargs="+",
        action="extend",
        metavar="MODEL",
        help=f"all, or some of {', '.join(MODELS)}; default: the first three, uvf and qar",
    )
    add_set_argument(parser)
    parser.add_argument("--origins", type=positive, default=250, help="at most; default: 250")
    parser.add_argument("--stride", type=positive, help="rows between origins; default: up to 4")
    parser.add_argument("--jobs", type=int, help="processes to use; -1 for every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        default="auto",
        help="show a bar; by default only for long runs in a terminal",
    )
    add_output_arguments(parser)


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
    names = names or [RECOMMENDED, "har", "flat", *(("uvf", "qar") if panel.underlyings else ())]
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

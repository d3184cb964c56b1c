"""``skdfm risk``: price files and holdings to a risk report."""

import argparse
from itertools import chain
from typing import Any

from skdfm._data.events.matching import asset_aliases
from skdfm._time.calendars import calendar_named
from skdfm.cli._display.destinations import same_file
from skdfm.cli._display.output import Output
from skdfm.cli._risk.inputs import (
    load_portfolio,
    price_paths,
    read_prices,
    source_of_benchmark,
    source_of_weights,
)
from skdfm.cli._risk.printed import beside_the_data, long_table, terminal_parts
from skdfm.cli._risk.report import report_sections
from skdfm.cli._risk.sentences import opening
from skdfm.cli._risk.stresses import run_stresses
from skdfm.cli._risk.summary import RiskSummary
from skdfm.cli._study.events import load_events
from skdfm.cli._study.inputs import note_age
from skdfm.cli._study.shocks import find_shocks
from skdfm.io._shared import describe_unpriced
from skdfm.risk import portfolio_risk
from skdfm.utils._warn import gather_warnings


def run(args: argparse.Namespace, output: Output) -> None:
    """Forecast the risk, say where it comes from, stress it, and say how the forecast has done."""
    if args.calendar is not None:
        calendar_named(args.calendar)
    source = source_of_weights(args)
    if source is None:
        _require_no_portfolio(args)
    benchmark_source, benchmark_paths = source_of_benchmark(args)
    paths = price_paths(args, [source, benchmark_source], output)
    paths += [path for path in benchmark_paths if not any(same_file(path, each) for each in paths)]
    files = read_prices(paths, args)
    shocks = [find_shocks(moves, files.assets, _describe_unknown) for moves in args.shock]
    holdings = None
    benchmark = None
    if source is None:
        if args.value is not None and len(files.assets) > 1:
            raise ValueError("--value is that of one portfolio. Say what it holds, with --weights.")
        prices, notes = files.prices(files.assets)
        output.tell(notes)
    else:
        shocked = list(chain(*shocks))
        prices, holdings, benchmark = load_portfolio(
            source, files, args, output, benchmark_source, shocked
        )

    options: dict[str, Any] = {
        "benchmark": benchmark,
        "level": args.level,
        "currency": args.currency,
        "hedged": args.hedged,
        "calendar": args.calendar,
    }
    if args.horizon is not None:
        options["horizons"] = args.horizon
    events = load_events(args, asset_aliases(files.assets), output)
    output.before_progress(args.progress)
    with gather_warnings() as doubts:
        risk = portfolio_risk(prices, holdings, events=events, progress=args.progress, **options)
        stresses = run_stresses(risk, shocks, args.replay)
    groups = {title: risk.by(title) for title in args.by}
    output.note(*risk.notes)
    output.warn(*[note.text for note, _ in doubts])
    if args.asof is None:
        note_age(risk.table, output)

    value = args.value if holdings is None else holdings.value
    summary = RiskSummary(risk, value, stresses, events or {}, holdings, benchmark, groups)
    if output.report:
        sections = report_sections(summary, prices.findings)
        output.write_report(summary.title, opening(summary), sections)
    output.result(long_table(summary), terminal_parts(summary), beside_the_data(summary))


def _require_no_portfolio(args: argparse.Namespace) -> None:
    for option in ("rename", "without", "benchmark", "by"):
        if getattr(args, option):
            raise ValueError(f"--{option} is for a portfolio. Say what it holds, with --weights.")


def _describe_unknown(name: str) -> str:
    return describe_unpriced([name])

"""``skdfm risk``: price files and holdings to a risk report."""

import argparse
from typing import Any

from skdfm._data.events.matching import asset_aliases
from skdfm._time.calendars import calendar_named
from skdfm.cli._display.output import Output
from skdfm.cli._risk.inputs import load_portfolio, price_paths, read_prices, source_of_weights
from skdfm.cli._risk.report import report_sections
from skdfm.cli._risk.stresses import stress_table
from skdfm.cli._risk.summary import RiskSummary, record_sentence, terminal_parts, verdict
from skdfm.cli._study.events import load_events
from skdfm.cli._study.inputs import note_age
from skdfm.cli._study.shocks import find_shocks
from skdfm.io._shared import describe_unpriced
from skdfm.risk import portfolio_risk
from skdfm.utils._warn import gather_warnings


def run(args: argparse.Namespace, output: Output) -> None:
    """Forecast the risk, stress it, and say how the forecast has done."""
    if args.calendar is not None:
        calendar_named(args.calendar)
    source = source_of_weights(args)
    if source is None and (args.rename or args.without):
        raise ValueError("--rename and --without are for holdings. Give those with --weights.")
    files = read_prices(price_paths(args, source, output), args)
    shocks = find_shocks(args.shock, files.assets, lambda name: describe_unpriced([name]))
    holdings = None
    if source is None:
        _require_no_portfolio(args, len(files.assets))
        prices, notes = files.prices(files.assets)
        output.tell(notes)
    else:
        prices, holdings = load_portfolio(source, files, list(shocks), args, output)

    options: dict[str, Any] = {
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
        stresses = stress_table(risk, shocks, args.replay)
    output.note(*risk.notes)
    output.warn(*[note.text for note, _ in doubts])
    if args.asof is None:
        note_age(risk.table, output)

    value = args.value if holdings is None else holdings.value
    summary = RiskSummary(risk, value, stresses, events or {}, holdings)
    if output.report:
        output.write_report(summary.title, verdict(summary), report_sections(summary))
    aside = [verdict(summary), *summary.stress_parts(), record_sentence(summary)]
    output.result(risk.table, terminal_parts(summary), aside)


def _require_no_portfolio(args: argparse.Namespace, n_assets: int) -> None:
    if args.value is not None and n_assets > 1:
        raise ValueError("--value is that of one portfolio. Say what it holds, with --weights.")

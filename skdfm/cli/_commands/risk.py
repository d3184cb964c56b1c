"""``skdfm risk``: price files and holdings to a risk report."""

import argparse
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from skdfm._data.events.matching import asset_aliases
from skdfm._time.calendars import calendar_named
from skdfm.cli._display.destinations import same_file
from skdfm.cli._display.output import Output
from skdfm.cli._risk.report import report_sections
from skdfm.cli._risk.stresses import stress_table
from skdfm.cli._risk.summary import RiskSummary, record_sentence, terminal_parts, verdict
from skdfm.cli._study.events import load_events
from skdfm.cli._study.inputs import is_events_file, note_age, read_options, read_spelling
from skdfm.cli._study.shocks import find_shocks
from skdfm.cli._values import split_pairs
from skdfm.io._shared import (
    Holdings,
    PriceFiles,
    describe_unpriced,
    list_files,
    read_holdings,
    read_price_files,
)
from skdfm.risk import portfolio_risk
from skdfm.utils._listing import first_few
from skdfm.utils._warn import gather_warnings

#: Enough for the header of a CSV file, or the first object of a JSON one.
_HEAD_BYTES = 1000


def run(args: argparse.Namespace, output: Output) -> None:
    """Forecast the risk, stress it, and say how the forecast has done."""
    if args.calendar is not None:
        calendar_named(args.calendar)
    source = _source_of_weights(args.weights)
    paths = _price_paths(args, source, output)
    files = read_price_files(paths, read_options(args), args.asof, args.trust, args.progress)
    holdings = _read_holdings(source, files, args)
    shocks = find_shocks(args.shock, files.assets, lambda name: describe_unpriced([name]))
    assets = _choose_assets(files, holdings, shocks, output)
    prices, notes = files.prices(assets)
    output.tell(notes)

    options: dict[str, Any] = {"level": args.level, "calendar": args.calendar}
    if args.horizon is not None:
        options["horizons"] = args.horizon
    weights = None
    value = args.value
    if holdings is not None:
        weights = holdings.weights
        value = holdings.value
    events = load_events(args, asset_aliases(files.assets), output)
    output.before_progress(args.progress)
    with gather_warnings() as doubts:
        # The reader of holdings has settled the weights' unit.
        risk = portfolio_risk(
            prices, weights, events=events, progress=args.progress, trust="weights", **options
        )
        stresses = stress_table(risk, shocks, args.replay)
    output.note(*risk.notes)
    output.warn(*[note.text for note, _ in doubts])
    if args.asof is None:
        note_age(risk.table, output)

    summary = RiskSummary(risk, value, stresses, events or {})
    if output.report:
        output.write_report(summary.title, verdict(summary), report_sections(summary))
    aside = [verdict(summary), *summary.stress_parts(), record_sentence(summary)]
    output.result(risk.table, terminal_parts(summary), aside)


def _source_of_weights(texts: list[str]) -> Path | list[tuple[str, str]] | None:
    """A file, or names with their amounts."""
    if not texts:
        return None
    if len(texts) == 1 and ("=" not in texts[0] or os.path.exists(texts[0])):
        return Path(texts[0])
    pairs = split_pairs(",".join(texts))
    if not all(name and amount for name, amount in pairs):
        raise ValueError(
            f"--weights must be one file, or names with amounts, such as SPY=60%,IEF=40%; got "
            f"{','.join(texts)!r}."
        )
    return pairs


def _price_paths(args: argparse.Namespace, source: object, output: Output) -> list[Path]:
    """The files to read. The holdings, the events and an earlier table may share their folder."""
    paths = []
    for path in map(Path, list_files(args.files)):
        if is_events_file(path, args) or (isinstance(source, Path) and same_file(path, source)):
            continue
        if _is_risk_table(path):
            output.note(f"{path.name}: not read, since it is a table that `skdfm risk` wrote.")
            continue
        paths.append(path)
    return paths


def _is_risk_table(path: Path) -> bool:
    """Whether this command wrote a file. Its column `level` would pass for prices."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:  # the reader says what is wrong
        return b"expected_shortfall" in file.read(_HEAD_BYTES)
    return False


def _read_holdings(
    source: Path | list[tuple[str, str]] | None, files: PriceFiles, args: argparse.Namespace
) -> Holdings | None:
    if source is not None:
        return read_holdings(source, files, args.value, read_spelling(args))
    if args.value is not None and len(files.assets) > 1:
        raise ValueError("--value is that of one portfolio. Say what it holds, with --weights.")
    return None


def _choose_assets(
    files: PriceFiles, holdings: Holdings | None, shocks: dict[str, float], output: Output
) -> list[str]:
    """The holdings in their own order, and then any other asset that is shocked."""
    if holdings is None:
        return files.assets
    output.tell(holdings.notes)
    output.note("All prices and values are taken to be in one currency.")
    not_held = [asset for asset in files.assets if asset not in holdings.weights]
    if not_held:
        output.note(f"Not held, and so not in the portfolio: {first_few(not_held)}.")
    return list(holdings.weights | shocks)

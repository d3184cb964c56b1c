"""The price files and the holdings of a command, read as its options say."""

import argparse
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.prices import Prices
from skdfm.cli._display.destinations import same_file
from skdfm.cli._display.output import Output
from skdfm.cli._study.inputs import is_events_file, read_options, read_spelling
from skdfm.cli._values import split_pairs
from skdfm.io import ReadError
from skdfm.io._shared import (
    NameBook,
    PriceFiles,
    list_files,
    lists_holdings,
    read_files,
    read_holdings,
    read_price_files,
)
from skdfm.utils._listing import first_few

#: A file, or names with their amounts.
Weights = Path | list[tuple[str, str]]

#: Enough for the header of a CSV file, or the first object of a JSON one.
_HEAD_BYTES = 1000
_WHOLE = "100%"


class Portfolio(NamedTuple):
    """Some holdings and any benchmark, with their prices."""

    prices: Prices
    holdings: Holdings
    benchmark: Holdings | None


def source_of_weights(args: argparse.Namespace) -> Weights | None:
    """What --weights gives."""
    texts = args.weights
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


def source_of_benchmark(args: argparse.Namespace) -> tuple[Weights | None, list[Path]]:
    """What --benchmark gives; and its file, if that has prices and no weights."""
    text = args.benchmark
    if text is None:
        return None, []
    if not os.path.isfile(text):
        pairs = split_pairs(text)
        # A name may have an equals sign too, as ES=F has.
        has_amounts = all(name and re.search(r"\d", amount) for name, amount in pairs)
        if has_amounts:
            return pairs, []
        return [(text, _WHOLE)], []
    path = Path(text)
    series = _series_in(path, args)
    if not series:
        return path, []
    if len(series) > 1:
        raise ValueError(
            f"--benchmark {path} has the prices of {first_few(series)}. Pass it among the files, "
            "and name one of those."
        )
    return [(series[0], _WHOLE)], [path]


def _series_in(path: Path, args: argparse.Namespace) -> list[str]:
    """Those of a file of prices. Any other is taken for holdings, whose reader names its faults."""
    if lists_holdings(path, args.encoding):
        return []
    try:
        (contents,), _ = read_files([path], read_options(args))
    except ReadError:
        return []
    return list(contents.table)


def price_paths(
    args: argparse.Namespace, sources: Sequence[Weights | None], output: Output
) -> list[Path]:
    """The files to read. The holdings, the events and an earlier table may share their folder."""
    of_holdings = [source for source in sources if isinstance(source, Path)]
    paths = []
    for path in map(Path, list_files(args.files)):
        if is_events_file(path, args) or any(same_file(path, other) for other in of_holdings):
            continue
        if _is_risk_table(path):
            output.note(f"{path.name}: not read, since it is a table that `skdfm risk` wrote.")
            continue
        paths.append(path)
    return paths


def _is_risk_table(path: Path) -> bool:
    """Whether `skdfm risk` wrote a file. Its column `level` would pass for prices."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:  # the reader says what is wrong
        return b"expected_shortfall" in file.read(_HEAD_BYTES)
    return False


def read_prices(paths: list[Path], args: argparse.Namespace) -> PriceFiles:
    """Read them all. None is screened yet."""
    return read_price_files(paths, read_options(args), args.asof, args.trust, args.progress)


def load_portfolio(
    source: Weights,
    files: PriceFiles,
    args: argparse.Namespace,
    output: Output,
    benchmark_source: Weights | None = None,
    shocked: Sequence[str] = (),
) -> Portfolio:
    """The holdings, with their prices and those of any benchmark and any asset that is shocked."""
    names = NameBook(files.last_closes(), dict(args.rename), args.without)
    spelling = read_spelling(args)
    of_benchmark = None
    others = list(shocked)
    if benchmark_source is not None:
        earlier = names.for_an_earlier_file()
        of_benchmark = read_holdings(benchmark_source, earlier, files.asof, spelling, "--benchmark")
        others += of_benchmark.book.assets
    file = read_holdings(source, names, files.asof, spelling)
    # Cash alone still needs some dates.
    assets = list(dict.fromkeys([*file.book.assets, *others])) or files.assets[:1]
    prices, notes = files.prices(assets)
    holdings = file.valued(prices, args.currency, args.hedged, args.value)
    output.note(*holdings.notes)
    benchmark = None
    if of_benchmark is not None:
        benchmark = of_benchmark.valued(prices, holdings.currency, args.hedged, value=None)
        output.note(*benchmark.notes)
    not_held = [name for name in files.assets if name not in assets and not pair_of(name)]
    if not_held:
        output.note(f"Not held, and so not in the portfolio: {first_few(not_held)}.")
    output.tell(notes)
    return Portfolio(prices, holdings, benchmark)

"""The price files and the holdings of a command, read as its options say."""

import argparse
import os
from contextlib import suppress
from pathlib import Path

from skdfm._data.portfolio.currencies import pair_of
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.prices import Prices
from skdfm.cli._display.destinations import same_file
from skdfm.cli._display.output import Output
from skdfm.cli._study.inputs import is_events_file, read_options, read_spelling
from skdfm.cli._values import split_pairs
from skdfm.io._shared import NameBook, PriceFiles, list_files, read_holdings, read_price_files
from skdfm.utils._listing import first_few

#: A file, or names with their amounts.
Weights = Path | list[tuple[str, str]]

#: Enough for the header of a CSV file, or the first object of a JSON one.
_HEAD_BYTES = 1000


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


def price_paths(args: argparse.Namespace, source: Weights | None, output: Output) -> list[Path]:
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
    source: Weights, files: PriceFiles, shocked: list[str], args: argparse.Namespace, output: Output
) -> tuple[Prices, Holdings]:
    """The holdings, with their prices and those of any other asset that is shocked."""
    names = NameBook(files.last_closes(), dict(args.rename), args.without)
    file = read_holdings(source, names, files.asof, read_spelling(args))
    # Cash alone still needs some dates.
    assets = list(dict.fromkeys([*file.book.assets, *shocked])) or files.assets[:1]
    prices, notes = files.prices(assets)
    holdings = file.valued(prices, args.currency, args.hedged, args.value)
    output.note(*holdings.notes)
    not_held = [name for name in files.assets if name not in file.book.assets and not pair_of(name)]
    if not_held:
        output.note(f"Not held, and so not in the portfolio: {first_few(not_held)}.")
    output.tell(notes)
    return prices, holdings

"""``skdfm chain``: an option chain to its index and term structure."""

import argparse
from typing import Any

import pandas as pd

from skdfm._time.exchanges import US_STOCKS
from skdfm.cli._display.formats import as_text
from skdfm.cli._display.output import Output
from skdfm.cli._study.inputs import read_spelling
from skdfm.io._shared import ChainContents, read_chain_with_notes
from skdfm.term_structure import index_by_expiry, volatility_index
from skdfm.term_structure._shared import DoubtfulQuotes, NoExpiriesAround, count_expired, read_kinds
from skdfm.utils._listing import counted
from skdfm.utils._warn import Gathered, gather_warnings

_KEY = (
    "Each expiry's own index, from that many strikes. forward is the underlying's forward level, "
    "and k0 the strike at or below it."
)


def run(args: argparse.Namespace, output: Output) -> None:
    """Print the index, or why there is none, and each expiry's."""
    columns = dict(args.columns)
    spelling = read_spelling(args)
    contents = read_chain_with_notes(args.files, spelling, columns, args.expiration, args.asof)
    output.tell(contents.notes)
    chain = contents.chain
    read_kinds(chain)  # a chain without puts is not cured by --asof, so say that first
    asof = args.asof or _time_of_quotes(contents, output)
    rate = args.rate
    if rate is None:
        rate = 0.0
        output.note("The risk-free rate is taken as 0. Pass --rate.")
    settings = {"filters": args.filters, "tz": args.tz, "trust": args.trust}

    with gather_warnings() as of_table:
        terms = index_by_expiry(chain, asof, rate, **settings).reset_index()
        n_expired = count_expired(chain, asof, args.tz)
    if n_expired:
        output.note(
            f"Left out {counted(n_expired, 'expiry', 'expiries')} that had passed by {asof}."
        )
    long = terms.assign(kind="expiry")[["kind", *terms]]
    try:
        with gather_warnings() as of_result:
            index = volatility_index(
                chain, asof, rate, days=args.days, expiries=args.expiries, **settings
            )
    except NoExpiriesAround as error:
        headline = f"There is no {args.days:g}-day index. {error}"
        of_result = of_table
    else:
        headline = f"{args.days:g}-day index at {asof}: {index:.2f}"
        row = {"kind": "blend", "days": args.days, "variance": (index / 100) ** 2, "index": index}
        long = pd.concat([pd.DataFrame([row]), long.astype({"expiration": str})])[list(long)]

    # A doubt about an expiry that the index does not use is only a note on its row of the table.
    output.tell([note for note, _ in of_table])
    output.warn(*_doubts(of_result))
    output.result(long, [headline, as_text(terms.drop(columns="variance")), _KEY], [headline])


def _doubts(warnings: Gathered) -> list[str]:
    return [note.text for note, category in warnings if category is DoubtfulQuotes]


def _time_of_quotes(contents: ChainContents, output: Output) -> Any:
    if contents.asof is None:
        raise ValueError(
            "The file does not say when it was quoted, or not in a language that is known. "
            "Pass --asof '2024-01-02 16:15'."
        )
    output.tell(contents.asof_notes)
    if contents.asof != contents.asof.normalize():
        return contents.asof
    close = US_STOCKS.close_on(contents.asof)
    output.note(f"The quotes have a date but no time, so {close:%H:%M} is assumed. Pass --asof.")
    return close

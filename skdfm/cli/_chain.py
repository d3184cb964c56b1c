"""``skdfm chain``: an option chain to its index and term structure."""

import argparse

import pandas as pd

from skdfm.cli._formats import as_text
from skdfm.cli._output import Output
from skdfm.io import read_chain
from skdfm.term_structure import index_by_expiry, volatility_index
from skdfm.term_structure._index import NoExpiriesAround


def run(args: argparse.Namespace, output: Output) -> None:
    """Print the index, or why there is none, and each expiry's."""
    chain, quoted_at = read_chain(args.files[0], dayfirst=args.dayfirst, decimal=args.decimal)
    asof = args.asof or _time_of_quotes(quoted_at, output)
    rate = args.rate
    if rate is None:
        rate = 0.0
        output.note("The risk-free rate is taken as 0. Pass --rate.")
    terms = index_by_expiry(chain, asof, rate, filters=args.filters).reset_index()
    long = terms.assign(kind="expiry")[["kind", *terms]]
    try:
        index = volatility_index(
            chain, asof, rate, days=args.days, expiries=args.expiries, filters=args.filters
        )
    except NoExpiriesAround as error:
        headline = f"There is no {args.days:g}-day index. {error}"
    else:
        headline = f"{args.days:g}-day index at {asof}: {index:.2f}"
        row = {"kind": "blend", "days": args.days, "variance": (index / 100) ** 2, "index": index}
        long = pd.concat([pd.DataFrame([row]), long.astype({"expiration": str})])[list(long)]
    output.result(long, [headline, as_text(terms.drop(columns="variance"))], [headline])


def _time_of_quotes(in_file: pd.Timestamp | None, output: Output) -> pd.Timestamp:
    if in_file is None:
        raise ValueError(
            "The file does not say when it was quoted. Pass --asof '2024-01-02 16:15'."
        )
    if in_file != in_file.normalize():
        return in_file
    output.note("The quotes have a date but no time, so 16:00 is assumed. Pass --asof.")
    return in_file + pd.Timedelta(hours=16)

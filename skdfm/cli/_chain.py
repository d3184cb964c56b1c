"""``skdfm chain``: an option chain to its index and term structure."""

import argparse

import pandas as pd

from skdfm.cli._output import Output, as_text
from skdfm.io import read_chain
from skdfm.term_structure import index_by_expiry, volatility_index
from skdfm.term_structure._index import NoExpiriesAround


def run(args: argparse.Namespace, output: Output) -> None:
    """Print the index, or why there is none, and each expiry's."""
    chain, asof = read_chain(args.files[0], dayfirst=args.dayfirst, decimal=args.decimal)
    if args.asof is None and asof is None:
        raise ValueError(
            "The file does not say when it was quoted. Pass --asof '2024-01-02 16:15'."
        )
    if args.asof is None and asof is not None and asof == asof.normalize():
        asof += pd.Timedelta(hours=16)
        output.note("The quotes have a date but no time, so 16:00 is assumed. Pass --asof.")
    if args.rate is None:
        output.note("The risk-free rate is taken as 0. Pass --rate.")
    quotes = chain, args.asof or asof, args.rate or 0.0
    terms = index_by_expiry(*quotes, filters=args.filters).reset_index()
    long = terms.assign(kind="expiry")[["kind", *terms]]
    try:
        index = volatility_index(
            *quotes, days=args.days, expiries=args.expiries, filters=args.filters
        )
    except NoExpiriesAround as error:
        headline = f"There is no {args.days:g}-day index. {error}"
    else:
        headline = f"{args.days:g}-day index at {quotes[1]}: {index:.2f}"
        row = {"kind": "blend", "days": args.days, "variance": (index / 100) ** 2, "index": index}
        long = pd.concat([pd.DataFrame([row]), long.astype({"expiration": str})])[list(long)]
    output.result(long, [headline, as_text(terms.drop(columns="variance"))], [headline])

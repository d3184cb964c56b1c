"""The files of a command, read as its options say."""

import argparse
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from skdfm._time.dates import show_date
from skdfm.cli._display.destinations import same_file
from skdfm.cli._display.output import Output
from skdfm.io._shared import Inputs, Spelling, load_inputs
from skdfm.utils._listing import counted


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `read_series`."""
    return {
        "column": args.column,
        "dayfirst": args.dayfirst,
        "decimal": args.decimal,
        "tz": args.tz,
        "encoding": args.encoding,
    }


def read_spelling(args: argparse.Namespace) -> Spelling:
    """Those that apply to any kind of file."""
    return Spelling(args.dayfirst, args.decimal, args.tz, args.encoding)


def read_inputs(
    args: argparse.Namespace, output: Output, more_indexes: Sequence[str] = ()
) -> Inputs:
    """The indexes and their underlyings, up to --asof. Their doubts go to the output."""
    indexes = []
    underlyings = {}
    for text in args.index or ():
        index, _, underlying = text.partition("=")
        indexes.append(index)
        if underlying:
            underlyings[index] = underlying
    inputs = load_inputs(
        [name for name in args.files if not is_events_file(Path(name), args)],
        read_options(args),
        indexes=indexes or None,
        underlyings=underlyings,
        asof=args.asof,
        trust=args.trust,
        more_indexes=more_indexes,
    )
    output.tell(inputs.doubts)
    return inputs


def is_events_file(path: Path, args: argparse.Namespace) -> bool:
    """A folder, or a pattern such as *.csv, may bring the events along with the prices."""
    return any(same_file(path, Path(name)) for name in getattr(args, "events", ()))


def frequency_of(args: argparse.Namespace) -> str | None:
    """The `frequency` of `load_panel`."""
    return "weekly" if args.weekly else None


def note_age(forecasts: pd.DataFrame, output: Output) -> None:
    """Old files may be meant, as in a study of the past, so their age is no warning."""
    today = pd.Timestamp(date.today())
    newest = forecasts.sort_values(["origin", "date"], ascending=[False, True]).iloc[0]
    if newest["date"] < today:
        age = counted((today - newest["origin"]).days, "day")
        output.note(f"The newest close is from {show_date(newest['origin'])}, {age} ago.")
    elif newest["origin"] >= today:
        output.note(
            f"The last row is dated {show_date(newest['origin'])}. It is no close until that "
            "day's trading has ended."
        )

"""The options that name the files and say how to read them."""

import argparse
from typing import Any

from skdfm.cli._output import Output
from skdfm.io import Panel, load_panel


def positive(text: str) -> int:
    """An argument that must be a whole number above zero."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0; got {text!r}")
    return int(text)


def add_spelling_arguments(parser: argparse.ArgumentParser) -> None:
    """How dates and numbers are written."""
    parser.add_argument(
        "--dayfirst",
        action=argparse.BooleanOptionalAction,
        help="whether 01/02/2024 is in February, where a file does not show it",
    )
    parser.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, . or , where a file does not show it",
    )


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """The files, and how to read them."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, text, .xlsx, .parquet or .gz"
    )
    parser.add_argument(
        "--column", action="append", help="read this column, not the close; may be repeated"
    )
    add_spelling_arguments(parser)


def add_panel_arguments(parser: argparse.ArgumentParser) -> None:
    """The files, and how to make them a panel."""
    add_file_arguments(parser)
    parser.add_argument(
        "--index",
        action="append",
        metavar="NAME[=UNDERLYING]",
        help="forecast this series, and not every well-known index; may be repeated",
    )
    parser.add_argument("--weekly", action="store_true", help="resample to weeks")
    parser.add_argument(
        "--horizon", type=positive, help="steps ahead; default: 22 days or 13 weeks"
    )


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `read_series`."""
    return {"column": args.column, "dayfirst": args.dayfirst, "decimal": args.decimal}


def read_panel(args: argparse.Namespace, output: Output) -> Panel:
    """Load the files, and pass their notes on."""
    pairs = [text.partition("=")[::2] for text in args.index or ()]
    panel = load_panel(
        *args.files,
        indexes=[name for name, _ in pairs] or None,
        underlyings={name: underlying for name, underlying in pairs if underlying},
        frequency="weekly" if args.weekly else None,
        **read_options(args),
    )
    output.note(*panel.notes)
    return panel

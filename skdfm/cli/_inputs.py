"""The options that name the files and say how to read them."""

import argparse
from typing import Any

from skdfm.cli._output import Output
from skdfm.io import Panel, load_panel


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

"""The files of a command, read as its options say."""

import argparse
from collections.abc import Sequence
from typing import Any

from skdfm.cli._display.output import Output
from skdfm.io import Panel
from skdfm.io._panel.files import Sources, read_sources
from skdfm.io._panel.load import build_panel
from skdfm.io._panel.roles import Roles, assign_roles, split_by_week


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `read_series`."""
    return {
        "column": args.column,
        "dayfirst": args.dayfirst,
        "decimal": args.decimal,
        "tz": args.tz,
    }


def read_inputs(args: argparse.Namespace) -> Sources:
    """The series of the files, up to --asof."""
    return read_sources(args.files, read_options(args), args.asof)


def find_roles(
    args: argparse.Namespace, sources: Sources, output: Output, default_indexes: Sequence[str] = ()
) -> Roles:
    """The indexes and their underlyings. Their warnings go to the output."""
    indexes = []
    underlyings = {}
    for text in args.index or ():
        index, _, underlying = text.partition("=")
        indexes.append(index)
        if underlying:
            underlyings[index] = underlying
    roles = assign_roles(sources, indexes or list(default_indexes) or None, underlyings)
    output.warn(*roles.findings.warnings)
    return roles


def frequency_of(args: argparse.Namespace) -> str | None:
    """The `frequency` of `load_panel`."""
    return "weekly" if args.weekly else None


def panels_to_forecast(roles: Roles, frequency: str | None) -> list[Panel]:
    """One ragged panel, or two where only some of the indexes trade at weekends."""
    return [build_panel(part, frequency, ragged=True) for part in split_by_week(roles)]

"""The command line's parser, and what every command does with errors."""

import argparse
from collections.abc import Sequence

from skdfm import __version__
from skdfm.cli import _demo


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skdfm`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments. By default, those of this process.

    Returns
    -------
    int
        The exit status.
    """
    parser = argparse.ArgumentParser(prog="skdfm", description="Forecast volatility indexes.")
    parser.add_argument("--version", action="version", version=f"skdfm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("demo", help="forecast the VIX on the built-in sample")
    parser.parse_args(argv)
    _demo.run()
    return 0

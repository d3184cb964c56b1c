"""The command line's parser, and what every command does with errors and warnings."""

import argparse
import gc
import math
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from skdfm import __version__
from skdfm.cli._options import COMMANDS
from skdfm.cli._values import number_or_nan, one_line

_BAD_INPUT = 2
_WARNED_WHEN_STRICT = 3
_INTERRUPTED = 130
_TAKE_PAIRS = ("--columns", "--weights", "--benchmark", "--shock")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"skdfm: error: {one_line(message)}. See `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skdfm",
        description="Forecast volatility indexes, and a portfolio's risk, from downloaded files.",
        epilog="example:\n  skdfm forecast VIX_History.csv SPY.csv",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"skdfm {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.summary,
            description=command.summary,
            epilog=f"example:\n  {command.example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or a new flag could break a script that shortens an old one
        )
        command.add_options(subparser)
    return parser


def _join_lists(argv: Sequence[str]) -> list[str]:
    """Make one word of the values after an option that takes a list, so that a file may follow."""
    words: list[str] = []
    for word in argv:
        is_number = not math.isnan(number_or_nan(word.strip(",")))
        is_pair = "=" in word and not word.startswith("-") and not os.path.exists(word)
        option = words[-2] if len(words) >= 2 else ""
        takes_numbers = option == "--quantiles" or (option == "--horizon" and words[0] == "risk")
        if (is_number and takes_numbers) or (is_pair and option in _TAKE_PAIRS):
            words[-1] += f",{word}"
        else:
            words.append(word)
    return words


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    if argv is None:
        argv = sys.argv[1:]
    args, rest = parser.parse_known_args(_join_lists(argv))
    if rest and (not hasattr(args, "files") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:  # files on both sides of an option
        args.files += rest
    return args


def _run(args: argparse.Namespace, owns_process: bool) -> int:
    # Only now, so that help and mistakes in the options need not wait for these. scikit-learn
    # comes first, since its SciPy loads half a second slower from deep inside our own imports.
    import_module("sklearn")
    command = import_module(f"skdfm.cli._commands.{args.command}")
    from threadpoolctl import threadpool_limits

    from skdfm.cli._display.output import Output, StrictStop

    if owns_process:
        # Modules live to the end. Searching them for garbage, now and at exit, costs a tenth
        # of a short run.
        gc.freeze()
    output = Output(args)
    with warnings.catch_warnings(), threadpool_limits(1, user_api="blas"):
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: output.note(str(message))
        try:
            command.run(args, output)
        except StrictStop:
            output.print_warnings()
            print("skdfm: no result, because --strict allows no warning.", file=sys.stderr)
            return _WARNED_WHEN_STRICT
    output.flush()
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``skdfm`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0; 2 for bad input; 3 for a warning under ``--strict``; 130 after Ctrl-C.

    See Also
    --------
    skdfm.forecasting.forecast_panel : Forecasts each index of a panel from its own last close.
    skdfm.model_selection.backtest : Judge forecasters from many past dates.

    Examples
    --------
    >>> from contextlib import redirect_stdout
    >>> from io import StringIO
    >>> from tempfile import TemporaryDirectory
    >>> from skdfm.cli import main
    >>> from skdfm.datasets import load_vix
    >>> with TemporaryDirectory() as folder:
    ...     load_vix().y.to_csv(f"{folder}/VIX.csv")
    ...     with redirect_stdout(StringIO()):
    ...         status = main(["forecast", f"{folder}/VIX.csv", "--horizon", "5"])
    >>> status
    0
    """
    args = _parse(argv)
    try:
        return _run(args, owns_process=argv is None)
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, OSError, ImportError) as error:
        print(f"skdfm: error: {one_line(error)}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        message = "the input is too large for the limit of this machine's memory. Split it."
        print(f"skdfm: error: {message}", file=sys.stderr)
        return _BAD_INPUT

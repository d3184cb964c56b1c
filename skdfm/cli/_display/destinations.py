"""Where a command may write: to a new file, or over its own kind of output."""

import argparse
import csv
import json
import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from skdfm._data.long_table import ACTUAL, COLUMNS
from skdfm._data.portfolio.holdings import HOLDINGS_COLUMNS
from skdfm.cli._display.formats import name_in_csv
from skdfm.cli._display.writing import cannot_write, lock_of

_NOT_TEXT = (".xlsx", ".xls", ".parquet", ".gz")
#: So much of a file shows what it is. It holds several runs of a log.
_HEAD_BYTES = 2**20
_REPORT_START = "<!doctype html>"
_REPORT_MARK = '<p class="verdict">'


class _OwnColumns(NamedTuple):
    """The columns of a command's table: those that it always has, and a pattern of any others."""

    always: list[str]
    others: str = r"q\d[\d.e-]*|(p_above|p_below|scenario|part)_.+"


_RISK_KEYS = ["series", "origin", "horizon", "date", "level", "weight"]
_RISK_FIGURES = (
    "volatility|expected_shortfall|value|currency|beta|by|group|benchmark_weight"
    "|(component_|relative_|active_)?(value_at_risk|shortfall|contribution)"
)
_OWN_COLUMNS = {
    "forecast": _OwnColumns(COLUMNS),
    "demo": _OwnColumns(COLUMNS),
    "backtest": _OwnColumns([*COLUMNS, ACTUAL]),
    "track": _OwnColumns([*COLUMNS, ACTUAL, "actual_date"]),
    "risk": _OwnColumns(_RISK_KEYS, _RISK_FIGURES),
    "read": _OwnColumns(["date", "series"], "value"),
    "holdings": _OwnColumns(HOLDINGS_COLUMNS),
    "chain": _OwnColumns(["kind", "expiration", "k0"], "days|forward|strikes|variance|index"),
}


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths, which need not exist, lead to one file."""
    if os.path.realpath(first) == os.path.realpath(second):  # `resolve` raises on a loop of links
        return True
    return first.exists() and second.exists() and first.samefile(second)


def check_destinations(args: argparse.Namespace) -> dict[str, Path]:
    """The files to write, by option. They are checked now, and not after a long run."""
    taken = [Path(name) for name in getattr(args, "files", ())]
    if hasattr(args, "forecasts"):
        taken.append(Path(args.forecasts))
    holdings = [*getattr(args, "weights", ()), getattr(args, "benchmark", None) or ""]
    taken += [Path(text) for text in holdings if os.path.isfile(text)]
    taken += map(Path, getattr(args, "events", ()))
    destinations = {}
    for option in ("log", "out", "report"):
        if getattr(args, option, None) is None:
            continue
        path = Path(getattr(args, option))
        _require_writable(option, path)
        if any(same_file(path, other) for other in taken):
            raise ValueError(f"--{option} {path} is an input or another output. Use a new name.")
        suffix = path.suffix.lower()
        if option == "out" and suffix in _NOT_TEXT:
            raise ValueError(f"--out writes CSV or JSON, not {path.suffix}. Use .csv or .json.")
        if option == "log" and suffix in (*_NOT_TEXT, ".json"):
            raise ValueError(f"--log writes CSV, not {path.suffix}. Use a name that ends in .csv.")
        taken.append(path)
        destinations[option] = path
    return destinations


def _require_writable(option: str, path: Path) -> None:
    try:
        # Replacing a file needs only the right to its folder, and root may write to any.
        is_read_only = not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK))
    except (FileNotFoundError, NotADirectoryError):
        is_read_only = False
    except OSError as error:  # such as a loop of links
        raise cannot_write(path, error) from None
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"--{option} {path} is not a file in an existing folder. Check it.")
    if is_read_only:
        raise ValueError(f"--{option} {path} is read-only. Allow writing to it, or use a new name.")


def require_own_report(path: Path) -> None:
    """Refuse to write a report over any other file."""
    head = _head_of(path)
    if head and not (head.startswith(_REPORT_START) and _REPORT_MARK in head):
        raise ValueError(
            f"--report {path} would write over a file that is not a report of skdfm's. Follow "
            "--report with a new name, such as report.html."
        )


def page_title(command: str) -> str:
    """The first line of a file of --format table, which has no header to be known by."""
    return f"skdfm {command}\n"


def remove_stale_lock(path: Path) -> None:
    """Remove the lock of a log that is gone, which would mark a new table there as a log."""
    if not path.exists() and lock_of(path).exists():
        lock_of(path).unlink()


def require_own_table(
    path: Path, command: str, copied: Collection[str] = (), kind: str = ""
) -> None:
    """Refuse to write a result over any other file. It has the `copied` columns of an input."""
    head = _head_of(path)
    if not head or head.startswith(page_title(command)):
        return
    table = _as_written(head)
    own = _OWN_COLUMNS[kind or command]
    if not set(own.always) <= set(table):
        raise ValueError(
            f"--out {path} would write over a file that is not a table as `skdfm {command}` wrote "
            "it. Follow --out with a new name, or remove that file."
        )
    for name in table:
        if not (name in own.always or name in copied or re.fullmatch(own.others, name)):
            raise ValueError(
                f"--out {path} would write over the column {name!r}, which `skdfm {command}` did "
                "not write. Use a new name."
            )
    if command in ("forecast", "demo") and _is_log(path, table, command):
        raise ValueError(
            f"--out {path} would write over a log. To add to it, use `skdfm forecast --log`; or "
            "else use a new name, or remove that file."
        )


def _head_of(path: Path) -> str:
    """A file's first whole lines. A new file, a device and a pipe have none to lose."""
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8", errors="replace") as file:
        head = file.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES:
        return head.rpartition("\n")[0] or head
    return head


def _as_written(head: str) -> pd.DataFrame:
    """The table, if it is laid out as `as_json` or `as_csv` does it; else an empty one."""
    header, *lines = head.removesuffix("\n").split("\n")
    try:
        if header == "[":
            records = [json.loads(line.rstrip(",")) for line in lines if line != "]"]
            return pd.DataFrame(list(map(dict, records)))
        titles, *rows = csv.reader([header, *lines])
    except (ValueError, TypeError, csv.Error):
        return pd.DataFrame()
    if any(len(row) != len(titles) for row in rows):
        return pd.DataFrame()
    return pd.DataFrame(rows, columns=list(map(name_in_csv, titles)))


def _is_log(path: Path, table: pd.DataFrame, command: str) -> bool:
    """A log of one run is the very table of that run, so only its lock shows what it is."""
    has_several_origins = (table.groupby("series")["origin"].nunique() > 1).any()
    has_several_models = table["model"].nunique() > 1 and command != "demo"
    return bool(has_several_origins or has_several_models or lock_of(path).exists())

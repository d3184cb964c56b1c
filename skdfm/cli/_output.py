"""Results to standard output or to files, and notes to standard error."""

import argparse
import json
import os
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from skdfm.cli._values import one_line
from skdfm.plot._report import Section, render, require_packages
from skdfm.utils._dates import show_date


def as_text(table: pd.DataFrame, digits: int | None = 2) -> pd.DataFrame:
    """A table's cells and headers as text for people."""

    def show(cell: object) -> str:
        if isinstance(cell, float):
            return (
                "" if cell != cell else f"{cell:.10g}" if digits is None else f"{cell:.{digits}f}"
            )
        return show_date(cell) if isinstance(cell, pd.Timestamp) else one_line(cell)

    return table.astype(object).map(show).set_axis(list(map(one_line, table.columns)), axis=1)


def _serialise(table: pd.DataFrame, kind: str) -> str:
    table = table.copy()
    for name in table.columns:
        if table[name].dtype.kind == "M":
            table[name] = table[name].astype(str)
        elif kind == "csv" and table[name].dtype.kind == "O":
            # A spreadsheet would run a cell that starts like a formula.
            table[name] = table[name].str.replace(r"^(?=\s*[=+\-@]|[\t\r])", "'", regex=True)
    if kind == "csv":
        return str(table.to_csv(index=False, lineterminator="\n"))
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"


def _same_file(a: Path, b: Path) -> bool:
    return a.resolve() == b.resolve() or (a.exists() and b.exists() and a.samefile(b))


def write_whole(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    path = path.resolve()
    partial = path.with_name(f".skdfm-{uuid.uuid4().hex}.part")
    try:
        partial.write_text(text, encoding="utf-8", errors="replace")
        if path.exists():
            partial.chmod(path.stat().st_mode)
        os.replace(partial, path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        partial.unlink(missing_ok=True)


class Output:
    """A command's channels. Notes wait for the result, so that an error stays one line."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.notes: list[str] = []
        self._n_said = 0
        self._format = args.format
        self._out, self.report = (
            None if name is None else Path(name)
            for name in (args.out, getattr(args, "report", None))
        )
        taken = [Path(name) for name in getattr(args, "files", ())]
        for option, path in (("--out", self._out), ("--report", self.report)):
            if path is None:
                continue
            if any(_same_file(path, other) for other in taken):
                raise ValueError(f"{option} {path} is an input or another output. Use a new name.")
            if path.is_dir() or not path.parent.is_dir():
                raise ValueError(f"{option} {path} is not a file in an existing folder. Check it.")
            taken.append(path)
        if self._out is not None and self._out.suffix.lower() in (
            ".xlsx",
            ".xls",
            ".parquet",
            ".gz",
        ):
            raise ValueError(
                f"--out writes CSV or JSON, not {self._out.suffix}. Use .csv or .json."
            )
        if self.report is not None:
            require_packages()

    def note(self, *texts: str) -> None:
        """Keep something to tell the user."""
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def flush(self) -> None:
        """Print the notes so far."""
        for text in self.notes[self._n_said :]:
            print(f"note: {one_line(text)}", file=sys.stderr)
        self._n_said = len(self.notes)
        sys.stdout.flush()

    def write_report(self, title: str, verdict: str, sections: Sequence[Section]) -> None:
        """Write the page that --report asks for."""
        assert self.report is not None
        write_whole(self.report, render(title, verdict, sections, self.notes))

    def result(
        self,
        long: pd.DataFrame,
        readable: Sequence[str | pd.DataFrame],
        aside: Sequence[str | pd.DataFrame] = (),
    ) -> None:
        """Give the result: `readable` as a table, or `long` as data with `aside` on stderr."""
        kind = self._format or "table"
        if self._out is not None:
            in_file = self._format or ("json" if self._out.suffix.lower() == ".json" else "csv")
            text = _layout(readable) if in_file == "table" else _serialise(long, in_file)
            write_whole(self._out, text)
        self.flush()
        if self._out is None and kind != "table":
            sys.stderr.write(_layout(aside) if aside else "")
            _print(_serialise(long, kind))
        elif self._out is None or aside:
            _print(_layout(readable))


def _layout(parts: Sequence[str | pd.DataFrame]) -> str:
    from textwrap import fill

    blocks = [
        fill(one_line(p), 100) if isinstance(p, str) else p.to_string(index=False) for p in parts
    ]
    return "\n\n".join(blocks) + "\n"


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, errors="backslashreplace").decode(encoding))

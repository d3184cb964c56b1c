"""Results to standard output or to files, and warnings and notes to standard error."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from skdfm.cli._display.formats import Part, as_csv, as_json, as_page
from skdfm.cli._display.report import Report, Section, render, require_packages
from skdfm.cli._display.writing import require_reachable, same_file, write_whole
from skdfm.cli._values import one_line
from skdfm.io._shared import holds_several_runs
from skdfm.utils._notes import Note, fold, texts_of
from skdfm.utils._progress import may_show
from skdfm.utils._warn import gather_warnings

_NOT_TEXT = (".xlsx", ".xls", ".parquet", ".gz")
#: In a report. A hundred files would each bring their own.
_MOST_NOTES_IN_FULL = 20


class StrictStop(Exception):
    """There is a warning, and --strict was given."""


class Output:
    """A command's channels. Warnings and notes wait for the result, so an error stays one line."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.warnings: list[str] = []
        self._notes: dict[str, Note] = {}
        self._printed: set[str] = set()
        self._format = args.format
        self._is_strict = args.strict
        self._is_verbose = args.verbose

        destinations = _check_destinations(args)
        self._out = destinations.get("out")
        self.report = destinations.get("report")
        self.log = destinations.get("log")
        if self.report is not None:
            require_packages()

    def warn(self, *texts: str) -> None:
        """Keep something that may make the result wrong. Under --strict, stop."""
        self.warnings = list(dict.fromkeys([*self.warnings, *texts]))
        # The library says its warnings through Python too, which makes them notes here.
        for text in self.warnings:
            self._notes.pop(text, None)
        if self.warnings and self._is_strict:
            raise StrictStop

    def note(self, *texts: str) -> None:
        """Keep something routine to tell the user."""
        for text in texts:
            if text not in self.warnings:
                self._notes.setdefault(text, Note(text))

    def tell(self, notes: Sequence[Note]) -> None:
        """Keep some notes, and the doubts among them as warnings."""
        for note in notes:
            if not note.is_doubt:
                self._notes.setdefault(note.text, note)
        self.warn(*texts_of(notes, doubts=True))

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Keep what the library says within, and its doubts as warnings."""
        with gather_warnings() as gathered:
            yield
        self.tell([note for note, _ in gathered])

    def before_progress(self, progress: Any) -> None:
        """Let the warnings come before any bar."""
        if may_show(progress):
            self.print_warnings()

    def print_warnings(self) -> None:
        """Print the warnings that have not been printed."""
        for text in self.warnings:
            self._print_once(f"warning: {one_line(text)}")

    def flush(self) -> None:
        """Print the warnings and then the notes."""
        self.print_warnings()
        lines = list(self._notes)
        if not self._is_verbose:
            lines = fold(list(self._notes.values()))
        for text in lines:
            self._print_once(f"note: {one_line(text)}")
        if len(self._notes) - len(lines) >= 5:
            self._print_once(f"note: --verbose gives all {len(self._notes)} notes in full.")
        sys.stdout.flush()

    def _print_once(self, line: str) -> None:
        if line not in self._printed:
            self._printed.add(line)
            print(line, file=sys.stderr)

    def write_report(self, title: str, verdict: str, sections: Sequence[Section]) -> None:
        """Write the page that --report asks for."""
        assert self.report is not None
        notes = list(self._notes)
        if len(notes) > _MOST_NOTES_IN_FULL and not self._is_verbose:
            notes = fold(list(self._notes.values()))
        report = Report(title, verdict, sections, self.warnings, notes)
        write_whole(self.report, render(report))

    def result(
        self, long: pd.DataFrame, readable: Sequence[Part], aside: Sequence[Part] = ()
    ) -> None:
        """Give the result: `readable` as a table, or `long` as data with `aside` on stderr."""
        if self._out is not None:
            by_suffix = "json" if self._out.suffix.lower() == ".json" else "csv"
            write_whole(self._out, _in_format(self._format or by_suffix, long, readable))
        self.flush()
        if self._out is not None:
            if aside:  # a command with nothing to say beside its data stays silent
                _print(as_page(readable))
            return
        if aside and self._format in ("csv", "json"):
            sys.stderr.write(as_page(aside))
        if self._format in ("csv", "json"):
            _print_data(_in_format(self._format, long, readable))
        else:
            _print(as_page(readable))


def _check_destinations(args: argparse.Namespace) -> dict[str, Path]:
    """The files to write, by option. They are checked now, and not after a long run."""
    taken = [Path(name) for name in getattr(args, "files", ())]
    if hasattr(args, "forecasts"):
        taken.append(Path(args.forecasts))
    taken += [Path(text) for text in getattr(args, "weights", ()) if os.path.isfile(text)]
    taken += map(Path, getattr(args, "events", ()))
    destinations = {}
    for option in ("log", "out", "report"):
        if getattr(args, option, None) is None:
            continue
        path = Path(getattr(args, option))
        require_reachable(path)
        if any(same_file(path, other) for other in taken):
            raise ValueError(f"--{option} {path} is an input or another output. Use a new name.")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"--{option} {path} is not a file in an existing folder. Check it.")
        suffix = path.suffix.lower()
        if option == "out" and suffix in _NOT_TEXT:
            raise ValueError(f"--out writes CSV or JSON, not {path.suffix}. Use .csv or .json.")
        if option == "log" and suffix in (*_NOT_TEXT, ".json"):
            raise ValueError(f"--log writes CSV, not {path.suffix}. Use a name that ends in .csv.")
        if option != "log" and path.is_file() and holds_several_runs(path):
            raise ValueError(
                f"--{option} {path} would write over a log of several runs. To add to it, use "
                "`skdfm forecast --log`; or else name another file."
            )
        taken.append(path)
        destinations[option] = path
    return destinations


def _in_format(name: str, long: pd.DataFrame, readable: Sequence[Part]) -> str:
    if name == "csv":
        return as_csv(long)
    if name == "json":
        return as_json(long)
    return as_page(readable)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, errors="backslashreplace").decode(encoding))


def _print_data(text: str) -> None:
    """Data is for a file or a program, so it is UTF-8 whatever the terminal is."""
    if not hasattr(sys.stdout, "buffer"):  # a program has put a text stream in its place
        _print(text)
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode("utf-8", errors="replace"))

"""Results to standard output or to files, and warnings and notes to standard error."""

import argparse
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from skdfm.cli._display.destinations import (
    check_destinations,
    page_title,
    remove_stale_lock,
    require_own_report,
    require_own_table,
)
from skdfm.cli._display.formats import Part, as_csv, as_json, as_page
from skdfm.cli._display.report import Report, Section, render, require_packages
from skdfm.cli._display.writing import write_whole
from skdfm.cli._values import one_line
from skdfm.utils._notes import Note, doubt, fold
from skdfm.utils._progress import may_show
from skdfm.utils._warn import gather_warnings

_DATA_FORMATS = {"csv": as_csv, "json": as_json}
#: In a report. A hundred files would each bring their own.
_MOST_NOTES_IN_FULL = 20


class StrictStop(Exception):
    """There is a warning, and --strict was given."""


class Output:
    """A command's channels. Warnings and notes wait for the result, so an error stays one line."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._warnings: dict[str, Note] = {}
        self._notes: dict[str, Note] = {}
        self._printed: set[str] = set()
        self._command = args.command
        self._format = args.format
        self._is_strict = args.strict
        self._is_verbose = args.verbose

        destinations = check_destinations(args)
        self._out = destinations.get("out")
        self.report = destinations.get("report")
        self.log = destinations.get("log")
        if self.report is not None:
            require_own_report(self.report)
            require_packages()
        if self._command not in ("track", "read"):  # whose columns depend on what they read
            self.check_out()

    def check_out(self, copied: Collection[str] = (), kind: str = "") -> None:
        """Refuse an --out that is not this command's table, or that `kind` of its tables.

        It may have the `copied` columns of an input.
        """
        if self._out is not None:
            remove_stale_lock(self._out)
            require_own_table(self._out, self._command, copied, kind)

    @property
    def warnings(self) -> list[str]:
        """The warnings so far. What was repaired takes one line, and what was left out another."""
        if self._is_verbose:
            return list(self._warnings)
        return fold(list(self._warnings.values()))

    def warn(self, *texts: str) -> None:
        """Keep something that may make the result wrong. Under --strict, stop."""
        self.tell([doubt(text) for text in texts])

    def note(self, *texts: str) -> None:
        """Keep something routine to tell the user."""
        self.tell([Note(text) for text in texts])

    def tell(self, notes: Sequence[Note]) -> None:
        """Keep some notes, and the doubts among them as warnings."""
        for note in notes:
            if note.is_doubt:
                self._warnings.setdefault(note.text, note)
                # The library says its warnings through Python too, which makes them notes here.
                self._notes.pop(note.text, None)
            elif note.text not in self._warnings:
                self._notes.setdefault(note.text, note)
        if self._warnings and self._is_strict:
            raise StrictStop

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
            if self._format == "table":
                text = f"{page_title(self._command)}\n{as_page(readable)}"
            else:
                by_suffix = "json" if self._out.suffix.lower() == ".json" else "csv"
                text = _DATA_FORMATS[self._format or by_suffix](long)
            write_whole(self._out, text)
        self.flush()
        if self._out is not None:
            if aside:  # a command with nothing to say beside its data stays silent
                _print(as_page(readable))
            return
        if aside and self._format in _DATA_FORMATS:
            sys.stderr.write(as_page(aside))
        if self._format in _DATA_FORMATS:
            _print_data(_DATA_FORMATS[self._format](long))
        else:
            _print(as_page(readable))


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

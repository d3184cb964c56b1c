"""What the screen finds, what a table is at each origin without it, and how it is told."""

import sys
from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.table import Table
from skdfm._time.dates import show_label
from skdfm.utils._errors import DoubtfulDataError
from skdfm.utils._notes import Note
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn_all

# The kinds of fault.
SPLIT = "split"
BAD_PRINT = "bad print"
JUMP = "jump"
FROZEN = "frozen"
FILLED = "filled"
WEEKENDS = "filled weekends"
HOLE = "hole"
PARTIAL = "partial"
DISTRIBUTION = "distribution"
NEGATIVE = "negative price"
BAD_RANGE = "bad range"
BAD_VARIANCE = "bad realized variance"
LOOK_AHEAD = "look-ahead"

# The actions.
REPAIRED = "repaired"
LEFT_OUT = "left out"
REFUSED = "refused"

#: As the origin at which a finding stops holding.
NEVER = sys.maxsize
COLUMNS = ["series", "start", "end", "kind", "action"]


@dataclass(frozen=True, eq=False)
class Finding:
    """One fault of one column. It rests on no row after `shown_on`, so a backtest stays causal."""

    kind: str
    column: int
    #: Ascending. Those after an origin do not count there.
    rows: Array
    #: What to add to the value on each of those rows. NaN makes it unknown.
    changes: Array
    #: The first origin at which it holds, and the first at which later rows have overturned it.
    shown_on: int
    ends_on: int = NEVER
    #: What was seen, in a few words.
    detail: str = ""
    #: What the user can do about values that could be real. A finding that has one is refused.
    cure: str = ""

    @classmethod
    def of_unknown(cls, kind: str, rows: Any, shown_on: int, **fields: Any) -> "Finding":
        """One that makes some rows of a single series unknown."""
        return cls(kind, 0, np.asarray(rows), np.full(len(rows), np.nan), shown_on, **fields)

    @property
    def action(self) -> str:
        """What is done about it."""
        if self.cure:
            return REFUSED
        return LEFT_OUT if np.isnan(self.changes).any() else REPAIRED

    def holds_at(self, origin: int) -> bool:
        """Whether a screen of the rows up to an origin finds it."""
        return self.shown_on <= origin < self.ends_on

    def at_own_closes(self) -> "Finding":
        """Only the rows that it held for as soon as each was the last."""
        holds = (self.shown_on <= self.rows) & (self.rows < self.ends_on)
        return replace(self, rows=self.rows[holds], changes=self.changes[holds])

    def placed(self, column: int, own_rows: Array) -> "Finding":
        """One that was found among a series' known values, on the rows of its table."""
        ends_on = NEVER
        if self.ends_on < len(own_rows):
            ends_on = int(own_rows[self.ends_on])
        shown_on = int(own_rows[self.shown_on])
        rows = own_rows[self.rows]
        return replace(self, column=column, rows=rows, shown_on=shown_on, ends_on=ends_on)


class Notice(NamedTuple):
    """A finding as the user sees it. Rows without dates go by their numbers."""

    series: Hashable
    start: Any
    end: Any
    kind: str
    action: str
    detail: str = ""
    cure: str = ""

    def note(self) -> Note:
        """The warning. It names one end alone, so that it reads the same at every origin."""
        what = f"{self.kind}, {self.detail}" if self.detail else self.kind
        word = "on" if self.start == self.end and self.kind != FROZEN else "from"
        subject = f"{self.series} {word} {show_label(self.start)} ({what})"
        topic = self.action.capitalize()
        return Note(f"{topic}: {subject}.", loud=True, is_doubt=True, topic=topic, subject=subject)

    def refusal(self) -> DoubtfulDataError:
        """The error, with its cause and the ways on."""
        name = str(self.series)
        in_python = f"trust={{{self.series!r}: {self.start}}}"
        if isinstance(self.start, pd.Timestamp):
            name = f"{name}={self.start.date()}"
            in_python = f"trust={name!r}"
        return DoubtfulDataError(
            f"{self.series}, {show_label(self.start)}: {self.detail}. {self.cure}. If it is real, "
            f"pass --trust {name} (in Python, {in_python})."
        )


@dataclass(frozen=True, eq=False)
class Screened:
    """A table as it was given, and all that was found in it at any origin."""

    table: Table
    findings: Sequence[Finding] = ()

    @property
    def last_row(self) -> int:
        """The position of the last row."""
        return len(self.table.values) - 1

    def take(self, rows: slice) -> "Screened":
        """Some neighbouring rows, with the findings that reach them."""
        start, stop, _ = rows.indices(len(self.table.values))
        findings = []
        for finding in self.findings:
            is_inside = (start <= finding.rows) & (finding.rows < stop)
            if is_inside.any():
                moved = replace(
                    finding,
                    rows=finding.rows[is_inside] - start,
                    changes=finding.changes[is_inside],
                    shown_on=finding.shown_on - start,
                    ends_on=finding.ends_on - start,
                )
                findings.append(moved)
        return Screened(self.table.take(rows), findings)

    def holding_at(self, origin: int) -> list[Finding]:
        """What a screen of the rows up to an origin finds."""
        return [finding for finding in self.findings if finding.holds_at(origin)]

    def known_at(self, origin: int) -> Table:
        """The rows up to an origin, as they were judged there."""
        table = self.table.take(slice(origin + 1))
        return table._replace(values=amended(table.values, self.holding_at(origin)))

    def known(self) -> Table:
        """All the rows, as they are judged at the last."""
        return self.known_at(self.last_row)

    def as_first_seen(self) -> Table:
        """Each row as it was judged at its own close, for what must give every row a result."""
        findings = [finding.at_own_closes() for finding in self.findings]
        return self.table._replace(values=amended(self.table.values, findings))

    def outcomes(self) -> Table:
        """What forecasts may be scored on. A move across several rows is no one row's."""
        findings = []
        for finding in self.holding_at(self.last_row):
            if finding.kind in (FILLED, HOLE):
                finding = replace(finding, changes=np.full(len(finding.rows), np.nan))
            findings.append(finding)
        return self.table._replace(values=amended(self.table.values, findings))

    def is_refused(self, origins: Array) -> Array:
        """Where a fit would be refused for a series' sake, (n_origins, n_series)."""
        is_refused = np.zeros((len(origins), len(self.table.columns)), dtype=bool)
        for finding in self.findings:
            if finding.cure:
                holds = (finding.shown_on <= origins) & (origins < finding.ends_on)
                is_refused[:, finding.column] |= holds
        return is_refused

    def without_refusals(self, except_in: Container[int] = ()) -> "Screened":
        """What would be refused is left out, for the series that a result can do without."""
        findings = []
        for finding in self.findings:
            findings.append(finding if finding.column in except_in else replace(finding, cure=""))
        return Screened(self.table, findings)

    def notices(self) -> list[Notice]:
        """What holds at the last row."""
        notices = []
        for finding in self.holding_at(self.last_row):
            first, last = finding.rows[[0, -1]].tolist()
            words = (finding.kind, finding.action, finding.detail, finding.cure)
            notices.append(self.notice(finding.column, first, last, *words))
        return notices

    def notice(self, column: int, first: int, last: int, *words: str) -> Notice:
        """One for a column's rows `first` to `last`."""
        return Notice(self.table.columns[column], self.label(first), self.label(last), *words)

    def label(self, row: int) -> pd.Timestamp | int:
        """A row's local date, or else its number."""
        if self.table.dates is None:
            return int(row)
        return pd.Timestamp(np.datetime64(int(self.table.dates.clock[row]), "us"))


def amended(values: Array, findings: Sequence[Finding]) -> Array:
    """Some first rows of a table with the findings' changes. Without any, they are no copy."""
    if not findings:
        return values
    values = values.copy(order="K")
    for finding in findings:
        n_reached = finding.rows.searchsorted(len(values))
        values[finding.rows[:n_reached], finding.column] += finding.changes[:n_reached]
    return values


def require_usable(notices: Iterable[Notice]) -> None:
    """Raise the first refusal."""
    for notice in notices:
        if notice.action == REFUSED:
            raise notice.refusal()


def tell(notices: Iterable[Notice]) -> None:
    """Warn of what was repaired or left out, in a line for each of the two."""
    warn_all([left_out_if_refused(notice).note() for notice in notices])


def left_out_if_refused(notice: Notice) -> Notice:
    """For a run that does not stop at one series."""
    if notice.action != REFUSED:
        return notice
    return notice._replace(action=LEFT_OUT, cure="")


def as_frame(notices: Iterable[Notice]) -> pd.DataFrame:
    """The user's table of findings."""
    rows = [left_out_if_refused(notice)[: len(COLUMNS)] for notice in notices]
    return pd.DataFrame(rows, columns=COLUMNS)

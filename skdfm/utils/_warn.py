"""Warnings that point at the caller's line, and that a long run can gather and say once."""

import inspect
import warnings
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from skdfm.exceptions import DataWarning
from skdfm.utils._notes import Note, fold_doubts

#: Each warning's note and category. A dict is a set that keeps its order.
Gathered = dict[tuple[Note, type[Warning]], None]

_PACKAGE = str(Path(__file__).parents[1])
_gathered: ContextVar[Gathered | None] = ContextVar("gathered", default=None)


def warn(message: str | Note, category: type[Warning] = DataWarning) -> None:
    """Warn from the first frame outside this package."""
    note = Note(message) if isinstance(message, str) else message
    gathered = _gathered.get()
    if gathered is not None:
        gathered[note, category] = None
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(note.text, category, stacklevel=level)


@contextmanager
def gather_warnings() -> Iterator[Gathered]:
    """Hold back this package's warnings, each one once. Safe in threads."""
    gathered: Gathered = {}
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)


def repeat_warnings(gathered: Gathered, said_before: Container[object] = ()) -> None:
    """Issue the warnings that `gather_warnings` held back, but for those `said_before`."""
    unsaid = [said for said in gathered if said not in said_before]
    for category in dict.fromkeys(category for _, category in unsaid):
        warn_all([note for note, its_category in unsaid if its_category is category], category)


def warn_all(notes: Sequence[Note], category: type[Warning] = DataWarning) -> None:
    """Warn of some notes. When they reach the user, doubts that share a topic are one warning."""
    is_for_the_user = _gathered.get() is None
    for message in fold_doubts(notes) if is_for_the_user else notes:
        warn(message, category)

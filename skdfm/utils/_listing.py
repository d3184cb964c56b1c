"""Counts and lists, as a message gives them."""

from collections.abc import Sequence


def first_few(items: Sequence[object], most: int = 5) -> str:
    """The first items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    if len(items) > most:
        return f"{shown} and {len(items) - most} more"
    return shown


def in_words(items: Sequence[object]) -> str:
    """All the items, as in "5, 10 and 22"."""
    *earlier, last = map(str, items)
    if not earlier:
        return last
    return f"{', '.join(earlier)} and {last}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, as in "1 row" and "2,500 rows"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"

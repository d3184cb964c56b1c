"""Lists of names, short enough for a message."""

from collections.abc import Sequence


def first_few(items: Sequence[object], most: int = 5) -> str:
    """The first items, and how many more there are."""
    shown = ", ".join(map(str, items[:most]))
    if len(items) > most:
        return f"{shown} and {len(items) - most} more"
    return shown

"""Many ISO dates at once, from their bytes. `read_stamp` gives the same for each, but slowly.

With pandas' parser in its place, a large file takes a tenth to two fifths longer to read.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._time.clock import MINUTE, SECOND
from skdfm.utils._typing import Array

#: Fewer cells are read as quickly one by one.
_MANY = 100
_LAYOUT = re.compile(
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"
    r"(?:[T ](?P<hour>\d\d):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,6})\d*)?)?"
    r"(?:(?P<utc>Z)|(?P<sign>[+-])(?P<zone_hours>\d\d):(?P<zone_minutes>\d\d))?)?",
    re.ASCII,
)


class IsoBlock(NamedTuple):
    """Each cell's parts, as a `Stamp` has them. They mean nothing where it is not ISO."""

    is_iso: Array
    year: Array
    month: Array
    day: Array
    ticks: Array
    #: Each cell's position in `zones`.
    zone_codes: Array
    zones: list[str]


def read_iso_block(cells: list[Any]) -> IsoBlock | None:
    """Read the cells that have the ISO layout of the middle one; None if that one has none."""
    if len(cells) < _MANY:
        return None
    model = _LAYOUT.fullmatch(str(cells[len(cells) // 2]))
    if model is None:
        return None
    # One character more shows the cells that are longer.
    characters = _characters_of(cells, model.end() + 1)
    is_iso = _match_layout(characters, model)

    def number(part: str) -> Array:
        """A part's digits as a number. One that the layout lacks is 0."""
        value = np.zeros(len(cells), dtype=np.int32)
        for digits in characters[model.start(part) : model.end(part)]:
            value = 10 * value + (digits - ord("0"))
        return value

    ticks = np.zeros(len(cells), dtype=np.int64)
    if model["hour"]:
        minutes = number("minute")
        is_iso &= minutes < 60
        ticks += 3600 * number("hour") + 60 * minutes + number("second")
        ticks *= SECOND
    if model["fraction"]:
        ticks += number("fraction") * 10 ** (6 - len(model["fraction"]))

    zone_codes = np.zeros(len(cells), dtype=np.int64)
    zones = [""]
    if model["utc"]:
        zones = ["UTC"]
    elif model["sign"]:
        signs = np.where(characters[model.start("sign")] == ord("-"), -1, 1)
        offsets = signs * (60 * number("zone_hours") + number("zone_minutes"))
        zone_codes, distinct = pd.factorize(offsets * is_iso)
        zones = [write_offset(MINUTE * int(offset)) for offset in distinct]
    return IsoBlock(
        is_iso, number("year"), number("month"), number("day"), ticks, zone_codes, zones
    )


def _characters_of(cells: list[Any], width: int) -> Array:
    """The first bytes of each cell, (width, n_cells), with 0 after its end."""
    try:
        texts = np.array(cells, dtype=f"S{width}")
    except UnicodeEncodeError:
        texts = np.array([str(cell).encode()[:width] for cell in cells], dtype=f"S{width}")
    return np.ascontiguousarray(texts.view(np.uint8).reshape(len(cells), width).T)


def _match_layout(characters: Array, model: re.Match[str]) -> Array:
    """Which cells have digits, and the same marks, wherever the model has."""
    matches = np.ones(characters.shape[1], dtype=bool)
    for position, character in enumerate(model[0] + "\0"):
        found = characters[position]
        if character.isdigit():
            matches &= found - ord("0") < 10  # bytes below "0" wrap around
        elif position == model.start("sign"):
            matches &= (found == ord("+")) | (found == ord("-"))
        else:
            matches &= found == ord(character)
    return matches


def write_offset(ticks: int) -> str:
    """An offset from UTC, such as "+09:00"."""
    hours, minutes = divmod(abs(ticks) // MINUTE, 60)
    sign = "-" if ticks < 0 else "+"
    return f"{sign}{hours:02}:{minutes:02}"

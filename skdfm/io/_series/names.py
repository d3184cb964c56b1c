"""The name of a series that its column does not name."""

import re

from skdfm._data.tickers import is_known_index
from skdfm.io._cells.words import NAME
from skdfm.io._errors import quote
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

_FILLER = (
    r"(daily|weekly|monthly)([ _-]adjusted)?|intraday[ _-]\d+min|history|historical|hist|data"
    r"|prices?|quotes|download|current|[dw]"
)


def name_of_table(above: list[list[str]], file_name: str, notes: list[Note]) -> str:
    """From a line above the header, such as "Ticker: SPY", or else from the file's name.

    Only a guess gets a note: "VIX futures.csv" is called VIX, and may be something else.
    """
    for row in above[:-1]:
        cells = list(filter(None, re.split(r"\s*[:\n]\s*", "\n".join(row))))
        if len(cells) == 2 and simplify(cells[0]) in NAME:
            return cells[1]
        if len(cells) == 1 and is_known_index(cells[0]):
            return cells[0]
    name = re.sub(rf"([ _-]+({_FILLER})| ?\(\d+\))+$", "", file_name, flags=re.I) or file_name
    name = re.sub(rf"^(({_FILLER})[ _-]+)+(?=.)", "", name, flags=re.I)
    if is_known_index(name):
        return name
    index = _index_within(name)
    if index is None:
        return name
    text = f"the series is taken to be {quote(index)}, from the file's name"
    notes.append(Note(text, topic="Named after a well-known index in the file's name"))
    return index


def _index_within(name: str) -> str | None:
    """The longest run of a name's words that is a well-known index."""
    words = re.split(r"[ _-]+", re.sub(r"(?i)(?<=\w)(current|history|daily)$", "", name))
    for size in (4, 3, 2, 1):
        for first in range(len(words) - size + 1):
            part = " ".join(words[first : first + size]).strip()
            if is_known_index(part):
                return part.upper()
    return None

"""Numbers as people write them. The decimal mark is decided from the whole file."""

import math
import re
from collections.abc import Iterable

from skdfm._data.portfolio.currencies import UNIT_CODES
from skdfm.io._cells.words import MISSING
from skdfm.io._errors import ReadError, quote

_CURRENCY = rf"([A-Z]{{0,2}}[$€£¥₹₽₩₺¢]|{'|'.join(sorted(UNIT_CODES))}|GBp|kr\.?|zł|円|(?<=\d)p)"
_DECORATION = re.compile(rf"^([-+(]?) ?{_CURRENCY} ?|\s?{_CURRENCY}(?=\)?$)")
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％￥", "0123456789.,-+%¥")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
#: The mark of thousands that goes with each decimal mark.
_THOUSANDS = {".": ",", ",": "."}
#: So many cells that show a mark settle it.
_ENOUGH_VOTES = 25


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} ']"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {decimal: _pattern(decimal, thousands) for decimal, thousands in _THOUSANDS.items()}


def _bare(cell: str) -> tuple[str, float]:
    """A number's digits and marks, and the factor that its sign or percent sign stood for."""
    if not cell.isascii():
        cell = cell.translate(_SPACES).translate(_FULL_WIDTH)
    text = _DECORATION.sub(r"\1", cell.strip().lstrip("'"))
    factor = 1.0
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
        factor = -1.0
    elif text.endswith("-"):
        text = text[:-1]
        factor = -1.0
    if text.endswith("%"):
        text = text[:-1].rstrip()
        factor /= 100
    return text, factor


def currency_in(cell: object) -> str:
    """The currency's sign or code that a number is written with; else blank."""
    if not isinstance(cell, str) or _PATTERNS["."].fullmatch(cell):
        return ""
    match = _DECORATION.search(cell.translate(_SPACES).translate(_FULL_WIDTH).strip())
    if match is None:
        return ""
    _, before_digits, after_digits = match.groups()
    return before_digits or after_digits


def is_missing(cell: object) -> bool:
    """Whether a cell is blank or says that it has no value."""
    if isinstance(cell, float):
        return math.isnan(cell)
    return str(cell).strip().lower() in MISSING


def is_number(cell: object) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if isinstance(cell, float):
        return not math.isnan(cell)
    text = str(cell)[:100]
    if _PATTERNS["."].fullmatch(text):  # most cells, and far quicker
        return True
    digits, _ = _bare(text)
    return bool(_marks_that_fit(digits))


def _marks_that_fit(digits: str) -> list[str]:
    """The decimal marks with which some digits and marks are a number."""
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(digits)]


def read_number(cell: object, decimal: str) -> float | None:
    """A cell's value: NaN where it is missing, and None where it is not a finite number."""
    if isinstance(cell, float):
        return math.nan if math.isinf(cell) else cell
    text = str(cell)
    factor = 1.0
    if not _PATTERNS[decimal].fullmatch(text):
        if is_missing(text):
            return math.nan
        text, factor = _bare(text)
        if not _PATTERNS[decimal].fullmatch(text):
            return None
    without_thousands = text.replace(_THOUSANDS[decimal], "").replace(" ", "").replace("'", "")
    value = factor * float(without_thousands.replace(",", "."))
    if not math.isfinite(value):
        return None
    return value


def decide_decimal(cells: Iterable[object], separator: str | None) -> str:
    """The mark that the first telling cells have. A later cell that disagrees is refused anyway."""
    votes = {".": 0, ",": 0}
    unclear = {}  # a cell such as 1,234, by its mark
    for cell in cells:
        if not (isinstance(cell, str) and ("." in cell or "," in cell)):
            continue
        digits, _ = _bare(cell[:100])
        either = _EITHER.fullmatch(digits)
        marks = _marks_that_fit(digits)
        if either:
            unclear[either["mark"]] = cell
        elif len(marks) == 1:
            votes[marks[0]] += 1
            if votes[marks[0]] == _ENOUGH_VOTES:
                break
    if votes[","] > votes["."]:
        return ","
    if votes["."] > 0:
        return "."
    # Where commas separate the cells and no number has one, a point is a decimal point.
    if not unclear or (separator == "," and "," not in unclear):
        return "."
    raise ReadError(
        f"no number shows whether the mark in {quote(next(iter(unclear.values())))} is for "
        "decimals or thousands. Pass --decimal . or --decimal , (in Python, decimal='.' or ',')."
    )

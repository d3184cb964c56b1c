"""Numbers as people write them. The decimal mark is decided from the whole file."""

import math
import re
from collections.abc import Iterable

from skdfm.io._cells.words import MISSING
from skdfm.io._errors import ReadError, quote

_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺¢]|USD|EUR|GB[PpX]|CHF|JPY|CAD|AUD|INR|[SND][EOK]K|PLN|kr\.?|zł)"
)
_DECORATION = re.compile(rf"^([-+(]?) ?{_CURRENCY} ?|\s?{_CURRENCY}(?=\)?$)")
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "–": "-"})
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋％￥", "0123456789.,-+%¥")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands} ']"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _bare(cell: str) -> tuple[str, float]:
    """A number's digits and marks, and the factor that its sign or percent sign stood for."""
    if not cell.isascii():
        cell = cell.translate(_SPACES).translate(_FULL_WIDTH)
    text = _DECORATION.sub(r"\1", cell.strip().lstrip("'"))
    factor = 1.0
    if text[:1] == "(" and text[-1:] == ")":
        text, factor = text[1:-1], -1.0
    elif text[-1:] == "-":
        text, factor = text[:-1], -1.0
    if text[-1:] == "%":
        text, factor = text[:-1].rstrip(), factor / 100
    return text, factor


def is_missing(cell: object) -> bool:
    """Whether a cell is blank or says that it has no value."""
    return math.isnan(cell) if isinstance(cell, float) else str(cell).strip().lower() in MISSING


def is_number(cell: object) -> bool:
    """Whether a cell is a number with either decimal mark."""
    if isinstance(cell, float):
        return not math.isnan(cell)
    text = str(cell)[:100]
    if _PATTERNS["."].fullmatch(text):  # most cells, and far quicker
        return True
    text = _bare(text)[0]
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def read_number(cell: object, decimal: str) -> float | None:
    """A cell's value: NaN where it is missing, and None where it is not a finite number."""
    if isinstance(cell, float):
        return None if math.isinf(cell) else cell
    text, factor = str(cell), 1.0
    if not _PATTERNS[decimal].fullmatch(text):
        if is_missing(text):
            return math.nan
        text, factor = _bare(text)
        if not _PATTERNS[decimal].fullmatch(text):
            return None
    thousands = "," if decimal == "." else "."
    text = text.replace(thousands, "").replace(" ", "").replace("'", "").replace(",", ".")
    value = factor * float(text)
    return value if math.isfinite(value) else None


def decide_decimal(cells: Iterable[object], separator: str | None) -> str:
    """The mark that the first telling cells have. A later cell that disagrees is refused anyway."""
    votes, unclear = {".": 0, ",": 0}, {}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _bare(cell[:100])[0]
            fits = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if _EITHER.fullmatch(text):
                unclear["," if "," in text else "."] = cell
            elif len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] == 25:
                    break
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    # Where commas separate the cells and no number has one, a point is a decimal point.
    if not unclear or (separator == "," and "," not in unclear):
        return "."
    raise ReadError(
        f"no number shows whether the mark in {quote(next(iter(unclear.values())))} is for "
        "decimals or thousands. Pass --decimal . or --decimal , (in Python, decimal='.' or ',')."
    )

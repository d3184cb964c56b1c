"""A file's bytes as text."""

import codecs
import re

from skdfm.io._cells.words import HEADER_WORDS
from skdfm.io._errors import ReadError
from skdfm.utils._listing import counted
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
#: What spreadsheets and vendors write other than Unicode, by Python's name and the usual one.
_LEGACY = {
    _WESTERN: "Windows-1252",
    "gb18030": "GBK",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    "euc_jp": "EUC-JP",
    "cp1251": "Windows-1251",
    "cp1250": "Windows-1250",
}
_SAMPLE_BYTES = 16_384


def decode(data: bytes, notes: list[Note]) -> str:
    """Decode Unicode, or else the encoding that the file's words show."""
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise ReadError(f"it is damaged {encoding} text. Save it again as UTF-8.") from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), error.start, notes)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise ReadError("it is not text, a workbook or Parquet. Save it as one of those.")
    if not text or text.isspace():
        raise ReadError("it is empty. Download it again.")
    return text.replace("\ufeff", "")


def _unicode_form(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:200]
    if start.count(0) <= len(start) / 4:
        return "utf-8"
    if start[1::2].count(0) > start[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _decode_legacy(data: bytes, first_bad: int, notes: list[Note]) -> str:
    # The digits are the same in every encoding, and would only dilute the evidence.
    start = max(first_bad - _SAMPLE_BYTES // 2, 0)
    lines = data[start : start + _SAMPLE_BYTES].splitlines()
    if len(data) > start + _SAMPLE_BYTES:
        lines = lines[:-1] or lines  # it may be cut inside a character
    sample = b"\n".join(line for line in lines if not line.isascii())

    encoding = _by_headers(sample)
    if encoding is None:
        text = data.decode("utf-8", errors="replace")
        n_bad = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * n_bad:
            notes.append(Note(f"read {counted(n_bad, 'byte')} outside UTF-8 as \ufffd"))
            return text
        encoding = _by_statistics(sample)
    notes.append(Note(f"it is not UTF-8, so it was read as {_LEGACY[encoding]}"))
    return data.decode(encoding, errors="replace")


def _by_headers(sample: bytes) -> str | None:
    """The encoding that spells the most headers. One short line is too little for statistics."""
    counts = {}
    for encoding in _LEGACY:
        cells = re.split(r"[,;|\t\n(]", sample.decode(encoding, errors="replace"))
        words = set()
        for cell in cells:
            if not cell.isascii() and "\ufffd" not in cell:
                words.add(simplify(cell))
        # A Western word passes for one in other encodings too, which is why that comes first.
        counts[encoding] = len(words & HEADER_WORDS)
    best = max(counts, key=counts.__getitem__)
    if counts[best] == 0:
        return None
    return best


def _by_statistics(sample: bytes) -> str:
    # Western accents come in ones and twos among plain letters. Other scripts make longer runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    long_runs = re.findall(rb"[\x80-\xff]{3,}", sample)
    if 5 * len(long_runs) <= len(runs):
        return _WESTERN
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_LEGACY)).best()
    if match is None or match.encoding not in _LEGACY:
        return _WESTERN
    return match.encoding

"""A file's bytes as text."""

import codecs
import math
import re

from charset_normalizer import from_bytes

from skdfm.io._errors import ReadError
from skdfm.utils._errors import SettingError
from skdfm.utils._notes import Note

_UNICODE = ["utf_8", "utf_16", "utf_32"]
#: These may lack a byte-order mark. Their digits and separators are then half zero bytes or more.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_HEAD_BYTES = 40
_WESTERN = "cp1252"
#: What Windows-1252 makes of Russian or Chinese, of Polish, and of UTF-8. Such a header would hide
#: the close, and leave the open to pass for a series.
_GARBLED = re.compile(r"[¡-ÿ]{4}|[¡-¿]{2}|[A-Za-z][£¥¯³¹¿][A-Za-z]|[ÂÃ][¡-¿Ÿ]")
#: Enough for any header.
_FIRST_CHARACTERS = 1_000_000


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that Python does not know."""
    try:
        codecs.lookup(_WESTERN if encoding is None else encoding)
    except (LookupError, TypeError):
        raise SettingError(f"`encoding` must be one such as 'gbk'; got {encoding!r}.") from None


def decode(data: bytes, encoding: str | None, notes: list[Note]) -> str:
    """Decode Unicode, or else the `encoding`, which by default is Windows-1252."""
    is_wide = data[:_HEAD_BYTES].count(0) > _HEAD_BYTES / 4
    candidates = _WIDE if is_wide else [*_UNICODE, encoding or _WESTERN]
    # Its score of how much a text is like prose rejects short tables, and may rank UTF-8 second.
    matches = from_bytes(data, cp_isolation=candidates, threshold=math.inf)
    match = min(matches, key=lambda match: "utf_8" not in match.could_be_from_charset, default=None)
    text = str(match or "").replace("\ufeff", "").rstrip("\x00\x1a")
    if "\0" in text or (match is None and b"\0" in data):
        raise ReadError("it is not text, a workbook or Parquet. Save it as one of those.")
    is_assumed = encoding is None and match is not None and match.encoding == _WESTERN
    if match is None or (is_assumed and _GARBLED.search(text[:_FIRST_CHARACTERS])):
        raise ReadError(
            f"its encoding is neither Unicode nor {encoding or 'Windows-1252'}. Name it with "
            "--encoding (in Python, encoding=), such as gbk, cp932 or cp1251; or save it as UTF-8."
        )
    if not text or text.isspace():
        raise ReadError("it is empty. Download it again.")
    if is_assumed:
        notes.append(Note("it is not Unicode, so with no --encoding it was read as Windows-1252"))
    return text

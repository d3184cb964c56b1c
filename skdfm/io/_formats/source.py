"""A file, or a table in memory, to its grid of cells."""

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from skdfm._data.tickers import exchange_of
from skdfm._time.zones import Zone, check_zone
from skdfm.io._errors import ReadError
from skdfm.io._formats.encoding import check_encoding, decode
from skdfm.io._formats.frames import read_parquet
from skdfm.io._formats.grid import Grid
from skdfm.io._formats.json import looks_like_json, read_json
from skdfm.io._formats.limits import read_few_bytes
from skdfm.io._formats.text import split_text
from skdfm.io._formats.workbooks import read_xls, read_xlsx
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._settings import check_choice, check_flag

FilePath = str | PathLike[str]

_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_BINARY_READERS: dict[bytes, Callable[[bytes, list[Note]], Grid]] = {
    _ZIP: read_xlsx,
    b"\xd0\xcf\x11\xe0": read_xls,
    b"PAR1": read_parquet,
}
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|dat|xls[xm]?|parquet|pq|jsonl?|gz|zip))+$", re.IGNORECASE)


@dataclass(frozen=True)
class Spelling:
    """What the caller says of a file's text, dates and numbers. None leaves it to the file."""

    dayfirst: bool | None = None
    decimal: str | None = None
    zone: Zone | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.dayfirst is not None:
            check_flag("dayfirst", self.dayfirst)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        check_zone(self.zone)
        check_encoding(self.encoding)


class Source(NamedTuple):
    """Some cells, and what to call a series that they do not name."""

    grid: Grid
    name: str
    #: The time zone of their exchange, where the file names one.
    zone: Zone | None = None


def read_source(path: Path, encoding: str | None, notes: list[Note]) -> Source:
    """Read a file's cells. Its kind is told from its contents, not its name."""
    name = _SUFFIXES.sub("", path.name) or path.name
    data = _read_bytes(path)
    try:
        data, member = _unzip(_gunzip(data))
        if member and exchange_of(name) is None:  # the archive's name is no well-known ticker
            name = _SUFFIXES.sub("", member) or name
        if data[:4] in _BINARY_READERS:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                return Source(_BINARY_READERS[data[:4]](data, notes), name)
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:  # these libraries raise many kinds of error for a damaged file
        raise ReadError(
            f"it is damaged ({type(error).__name__}), locked, or of a kind such as .xlsb. Download "
            "it again, or open it and save it as CSV."
        ) from error

    text = decode(data, encoding, notes)
    del data  # a large file is held twice as it is
    if text[:200].lstrip().lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise ReadError(
            "it holds a web page or XML, not a table. Download it as CSV, or open it in a "
            "spreadsheet and save it so."
        )
    if looks_like_json(text):
        grid, facts = read_json(text, notes)
        return Source(grid, facts.symbol or name, _known_zone(facts.zone))
    return Source(split_text(text), name)


def is_table_file(path: Path) -> bool:
    """Whether a folder's entry is named as a table is, and is not hidden or a workbook's lock."""
    is_hidden = path.name.startswith((".", "~$"))
    return path.is_file() and _SUFFIXES.search(path.name) is not None and not is_hidden


def _known_zone(name: str) -> Zone | None:
    if "/" not in name:  # UTC says nothing of the exchange, and EST nothing of the summer
        return None
    try:
        return check_zone(name)
    except ValueError:
        return None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return read_few_bytes(file)
    except PermissionError as error:
        cure = "If it is open in a spreadsheet, close it"
        raise ReadError(f"cannot open {path}: {error.strerror}. {cure}.") from None
    except OSError as error:
        raise ReadError(f"cannot open {path}: {error.strerror}. Check the path.") from None


def _gunzip(data: bytes) -> bytes:
    if data.startswith(_GZIP):
        return read_few_bytes(gzip.GzipFile(fileobj=io.BytesIO(data)))
    return data


def _unzip(data: bytes) -> tuple[bytes, str]:
    """The one file in an archive, and its name. A workbook is an archive too, and stays whole."""
    if not data.startswith(_ZIP):
        return data, ""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "[Content_Types].xml" in archive.namelist():
        return data, ""
    if {"content.xml", "Index/Document.iwa"} & set(archive.namelist()):
        raise ReadError("it is an OpenDocument or Numbers file. Save it as .xlsx or CSV.")
    names = list(filter(_is_content, archive.namelist()))
    if len(names) != 1:
        raise ReadError(
            f"it is a zip archive of {len(names)} files ({first_few(names)}), and not of one. "
            "Unpack it first."
        )
    with archive.open(names[0]) as member:
        return _gunzip(read_few_bytes(member)), PurePosixPath(names[0]).name


def _is_content(member: str) -> bool:
    """Whether an archive's member is neither a folder nor one of the files that macOS adds."""
    is_hidden = PurePosixPath(member).name.startswith(".") or member.startswith("__MACOSX/")
    return not (member.endswith("/") or is_hidden)


def list_files(paths: Sequence[Any]) -> list[Any]:
    """Some paths or frames, with each folder's files in its place."""
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    files = []
    for path in paths:
        if not (isinstance(path, str | PathLike) and Path(path).is_dir()):
            files.append(path)
            continue
        found = sorted(filter(is_table_file, Path(path).iterdir()))
        if not found:
            raise ReadError(f"{path} has no CSV, text, JSON, Excel or Parquet file. Check it.")
        files += found
    return files

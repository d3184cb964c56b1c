"""Several files under one set of options, each of which may be meant for only some of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.tickers import exchange_of
from skdfm.io._errors import ReadError
from skdfm.io._series.columns import NoSuchColumn
from skdfm.io._series.read import FileContents, label_of, read_with_notes
from skdfm.utils._notes import Note
from skdfm.utils._progress import Advance, do_nothing


def read_files(
    paths: Sequence[Any], options: dict[str, Any], advance: Advance = do_nothing
) -> tuple[list[FileContents], list[Note]]:
    """Each file's series, and the notes on all. A `column` applies to the files that have it."""
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    if not paths:
        raise ReadError("No file was given. Pass an index's file, and its underlying's.")
    if len(paths) == 1:
        contents = read_with_notes(paths[0], "table 1", **options)
        return [contents], list(contents.notes)

    files = []
    notes: list[Note] = []
    errors = []
    found = set()
    wanted = []
    if options.get("column") is not None:
        wanted = np.ravel(options["column"]).tolist()
    for k, path in enumerate(paths, 1):
        name = label_of(path, f"table {k}")
        own = wanted
        try:
            contents = _read_one(path, name, options, notes)
        except NoSuchColumn as error:
            errors.append(error)
            own = [word for word in wanted if len(wanted) > 1 and _has(path, word, options)]
            contents = _read_one(path, name, options | {"column": own or None}, notes)
        if wanted and not own:
            asked = " or no ".join(map(repr, wanted))
            text = f"{name}: there is no column {asked}, so it was read as usual."
            notes.append(Note(text, topic=f"Read as usual, with no column {asked}", subject=name))
        found.update(own)
        files.append(contents)
        notes += contents.notes
        advance()
    if not found.issuperset(wanted):
        raise errors[0]
    if wanted:
        files = _name_apart(files, notes)
    return files, notes


def _read_one(path: Any, name: str, options: dict[str, Any], notes: list[Note]) -> FileContents:
    """A file that shows its own order of day and month, decimal mark or encoding keeps it."""
    try:
        return read_with_notes(path, name, **options)
    except NoSuchColumn:
        raise
    except ReadError:
        for unfit in (["dayfirst"], ["decimal"], ["dayfirst", "decimal"], ["encoding"]):
            if any(options.get(option) is None for option in unfit):
                continue
            without_those: dict[str, Any] = options | dict.fromkeys(unfit)
            try:
                contents = read_with_notes(path, name, **without_those)
            except NoSuchColumn:
                raise
            except ReadError:
                continue
            flags = " and ".join(f"--{option}" for option in unfit)
            notes.append(Note(f"{name}: read without {flags}, which it contradicts."))
            return contents
        raise


def _has(path: Any, column: str, options: dict[str, Any]) -> bool:
    try:
        _read_one(path, "", options | {"column": column}, [])
    except NoSuchColumn:
        return False
    return True


def _name_apart(files: list[FileContents], notes: list[Note]) -> list[FileContents]:
    """A header that differing series share, such as "Mid", is a field. Their files name them."""
    by_name: dict[str, list[pd.Series]] = {}
    for contents in files:
        for name, values in contents.table.items():
            by_name.setdefault(name, []).append(values)
    fields = []
    for name, columns in by_name.items():
        if len(columns) > 1 and exchange_of(name) is None and _differ(columns):
            fields.append(name)

    renamed = []
    for contents in files:
        own_fields = [name for name in fields if name in contents.table]
        names = {title: f"{contents.name} {title}" for title in own_fields}
        if len(own_fields) == 1:
            names = {own_fields[0]: contents.name}
        for title, name in names.items():
            text = f"{name}: named by its file, since several have a column {title!r}."
            notes.append(Note(text, topic=f"Named by their files, and not {title!r}", subject=name))
        stamps = {names.get(name, name): times for name, times in contents.stamps.items()}
        bars = {names.get(name, name): rows for name, rows in contents.bars.items()}
        table = contents.table.rename(columns=names)
        renamed.append(replace(contents, table=table, stamps=stamps, bars=bars))
    return renamed


def _differ(columns: list[pd.Series]) -> bool:
    by_date = pd.concat(columns, axis=1, sort=False)
    return not np.allclose(by_date.min(axis=1), by_date.max(axis=1), rtol=1e-6, equal_nan=True)

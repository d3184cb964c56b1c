"""A JSON download's table, wherever in the document it is and however it is laid out."""

import json
import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import pandas as pd

from skdfm._time.written.serials import is_serial
from skdfm._time.written.stamps import read_stamp
from skdfm.io._cells.numbers import is_number
from skdfm.io._errors import ReadError, quote, quote_few
from skdfm.io._formats.grid import SAMPLE_ROWS, Grid, as_cell, text_of
from skdfm.io._formats.limits import require_few_values
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

_DEEPEST = 8
#: In a longer list the objects are rows, and not wrappers around tables.
_MOST_WRAPPERS = 200
_HEADER_KEYS = ("columns", "column_names", "fields")
_SYMBOL_KEY = re.compile(r"(\d+ )?(symbol|ticker|dataset code)")
_ZONE_KEY = re.compile(r"exchangetimezonename|exchange timezone|(\d+ )?time zone")


class Facts(NamedTuple):
    """What a document says beside a table. Either may be blank."""

    symbol: str = ""
    zone: str = ""


class _JsonTable(NamedTuple):
    #: Its columns are numbered where it has no header.
    frame: pd.DataFrame
    #: That under which it stands.
    key: str
    facts: Facts


def looks_like_json(text: str) -> bool:
    """Whether text starts as JSON does. A header such as ``[DATE],[CLOSE]`` does not."""
    return re.match(r"\s*(\{|\[\s*[\[{\]])", text[:1000]) is not None


def read_json(text: str, notes: list[Note]) -> tuple[Grid, Facts]:
    """The cells of the document's largest table, and what it says about them."""
    require_few_values(text.count(",") + text.count("[") + text.count("{"))
    document = _parse(text)
    tables = [table for table in _find_tables(document, "", Facts(), 0) if table.frame.size > 0]
    if not tables and _are_amounts(document):
        # As pairs, so that a name that is given twice is not lost.
        pairs = json.loads(text, object_pairs_hook=list)
        return Grid([list(map(as_cell, pair)) for pair in pairs], unit="record"), Facts()
    if not tables:
        raise ReadError(f"its JSON holds no table, only {_gist(document)}. Download it again.")
    frame, _, facts = _choose_table(tables, notes)
    rows = [list(map(as_cell, row)) for row in frame.to_numpy(object).tolist()]
    if isinstance(frame.columns, pd.RangeIndex):
        return Grid(rows, unit="record"), facts
    grid = Grid([list(frame.columns), *rows], range(len(rows) + 1), "record")
    if isinstance(document, dict) and len(document) <= _MOST_WRAPPERS:
        amounts = [[key, value] for key, value in document.items() if isinstance(value, float)]
        grid.other_sheets = [Grid(amounts, unit="entry")]
    return grid, facts


def _choose_table(tables: list[_JsonTable], notes: list[Note]) -> _JsonTable:
    """The largest. With others that have its header, as one for each ticker, it is a long table."""
    largest = max(tables, key=lambda table: table.frame.size)
    header = largest.frame.columns
    alike = []
    rivals = []
    for table in tables:
        if table.frame.columns.equals(header) and not isinstance(header, pd.RangeIndex):
            alike.append(table)
        elif table is not largest and 2 * len(table.frame) > len(largest.frame) > 1:
            rivals.append(table.key)
    if rivals:
        text = f"read the table {quote(largest.key)}, and not {quote_few(rivals)}"
        notes.append(Note(text, loud=True))
    if len(alike) < 2:
        return largest

    frame = pd.concat([table.frame for table in alike])
    names = [table.key for table in alike]
    if len(set(names)) == 1:
        names = [table.facts.symbol or table.key for table in alike]
    if len(set(names)) == 1:
        return largest._replace(frame=frame)
    by_row = pd.Index(names).repeat([len(table.frame) for table in alike])
    frame.insert(len(header), "name", by_row, allow_duplicates=True)
    zones = {table.facts.zone for table in alike}
    return _JsonTable(frame, "", Facts(zone=zones.pop() if len(zones) == 1 else ""))


def _parse(text: str) -> Any:
    """One document, or one on each line."""
    try:
        try:
            return json.loads(text, parse_int=float)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            lines = filter(str.strip, text.splitlines())
            return json.loads("[" + ",\n".join(lines) + "]", parse_int=float)
    except json.JSONDecodeError as error:
        raise ReadError(f"line {error.lineno}: its JSON is damaged. Download it again.") from None
    except RecursionError:
        raise ReadError("its JSON is nested too deeply to be a table. Check the file.") from None


def _are_amounts(document: Any) -> bool:
    """Whether it is such as {"SPY": 0.6, "IEF": 0.4}."""
    return isinstance(document, dict) and set(map(is_number, document.values())) == {True}


def _gist(document: Any) -> str:
    """A refused download usually holds the server's reason."""
    texts = [value for value in _flatten(document).values() if isinstance(value, str)]
    if not texts:
        return "empty lists or single values"
    return repr(max(texts, key=len)[:200])


def _find_tables(node: Any, key: str, facts: Facts, depth: int) -> Iterator[_JsonTable]:
    if depth > _DEEPEST or not isinstance(node, list | dict) or not node:
        return
    if isinstance(node, dict):
        symbol = _fact_in(node, _SYMBOL_KEY) or facts.symbol
        facts = Facts(symbol, _fact_in(node, _ZONE_KEY) or facts.zone)
        frame = _from_object(node)
        children = list(node.items())
    else:
        frame = _from_list(node)
        children = list(zip(repeat(key), node[:_MOST_WRAPPERS]))
    if frame is not None:
        yield _JsonTable(frame, key, facts)
        return
    for child_key, child in children:
        if child_key == "schema":  # it lists the columns, as if they were records
            continue
        yield from _find_tables(child, child_key, facts, depth + 1)


def _fact_in(node: dict[str, Any], pattern: re.Pattern[str]) -> str:
    """The text under such a key, beside the table or among the facts about it."""
    places = [node]
    for key, value in node.items():
        if "meta" in key.lower():
            places.append(value)
    for place in places:
        if not isinstance(place, dict) or len(place) > _MOST_WRAPPERS:
            continue
        for key, value in place.items():
            if isinstance(value, str) and pattern.fullmatch(simplify(key)):
                return value.strip()
    return ""


def _is_flat(values: Iterable[Any]) -> bool:
    return {list, dict}.isdisjoint(map(type, values))


def _are_all(kind: type, values: Iterable[Any]) -> bool:
    return set(map(type, values)) == {kind}


def _are_dates(keys: Iterable[Any]) -> bool:
    """The first few keys decide. A later one that is no date is refused with its record."""
    for key in map(text_of, islice(keys, SAMPLE_ROWS)):
        if read_stamp(key) is None and not (len(key) > len("20240131") and is_serial(key)):
            return False
    return True


def _flatten(node: Any, depth: int = 0) -> dict[str, Any]:
    """An object's values by their innermost keys. A list of one object is only a wrapper."""
    if not isinstance(node, dict) or depth > _DEEPEST:
        return {}
    values: dict[str, Any] = {}
    for key, value in node.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            value = value[0]
        if not isinstance(value, dict):
            values[key] = value
            continue
        for inner_key, inner in _flatten(value, depth + 1).items():
            is_taken = inner_key in values or inner_key in node
            if is_taken and inner_key != key:
                inner_key = f"{key} {inner_key}"
            values[inner_key] = inner
    return values


def _frame_of(rows: Collection[Any], index: Any = None) -> pd.DataFrame:
    """Records or lists as rows. Filling in what each lacks may take far more memory."""
    if _are_all(dict, rows):
        require_few_values(len(rows) * len(set(chain.from_iterable(rows))))
        return pd.DataFrame(list(rows), index, dtype=object)
    width = max(map(len, rows))
    require_few_values(len(rows) * width)
    return pd.DataFrame([row + [None] * (width - len(row)) for row in rows], index, dtype=object)


def _with_dates(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with its row labels as a first column, if they are dates."""
    if _are_dates(frame.index):
        return frame.rename_axis("date").reset_index(allow_duplicates=True)
    return frame


def _from_list(items: list[Any]) -> pd.DataFrame | None:
    """A list of rows, or of records."""
    if _are_all(list, items) and all(map(_is_flat, items)):
        return _frame_of(items)
    if not _are_all(dict, items):
        return None
    records = list(map(_flatten, items))
    if len(records) <= _MOST_WRAPPERS:
        # A list in a record is a table if it is nested, or longer than the records are many.
        for value in chain.from_iterable(map(dict.values, records)):
            if isinstance(value, list) and (len(value) > len(records) or not _is_flat(value)):
                return None
    return _frame_of(records)


def _from_object(node: dict[str, Any]) -> pd.DataFrame | None:
    """Rows or values by date, columns by name as pandas writes them, or lists of cells."""
    values = list(node.values())
    if _are_dates(node) and _is_flat(values):
        return _with_dates(pd.DataFrame({"value": values}, list(node), dtype=object))
    if _are_dates(node) and _are_all(dict, values):
        rows = _frame_of(list(map(_flatten, values)), list(node))
        return rows if "date" in rows else _with_dates(rows)
    if _are_all(dict, values) and all(value and _is_flat(value.values()) for value in values):
        require_few_values(len(values) * len(set(chain.from_iterable(values))))
        columns = pd.DataFrame(node, dtype=object)
        if _are_dates(columns.index) or columns.index.str.isdecimal().all():
            return _with_dates(columns)
        return None
    if _are_all(list, values) and all(_are_dates(value[:1]) for value in values):
        return _frame_of(values, list(node)).T  # each ticker's events
    frame = _from_header_and_rows(node)
    return _from_lists(node) if frame is None else frame


def _from_header_and_rows(node: dict[str, Any]) -> pd.DataFrame | None:
    headers = [node[key] for key in _HEADER_KEYS if isinstance(node.get(key), list)]
    rows = node.get("data")
    if not (headers and isinstance(rows, list) and _are_all(list, rows)):
        return None
    titles = [str(title.get("name") if isinstance(title, dict) else title) for title in headers[0]]
    frame = _frame_of([titles, *rows])
    frame = frame[1:].set_axis(frame.iloc[0].fillna("").tolist(), axis=1)
    labels = node.get("index")
    if isinstance(labels, list) and len(labels) == len(rows):
        return _with_dates(frame.set_axis(list(map(text_of, labels))))
    return frame


def _from_lists(node: dict[str, Any]) -> pd.DataFrame | None:
    """One list for each field. At least one is the object's own, or it is only a wrapper."""
    by_length: dict[int, dict[str, list[Any]]] = {}
    for key, value in _flatten(node).items():
        if isinstance(value, list) and len(value) > 1 and _is_flat(value):
            by_length.setdefault(len(value), {})[key] = value
    shared_lengths = [length for length, lists in by_length.items() if len(lists) > 1]
    if not shared_lengths:
        return None
    columns = by_length[max(shared_lengths)]
    if _is_flat(map(node.get, columns)):
        return None
    return pd.DataFrame(columns, dtype=object)

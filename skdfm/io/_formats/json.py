"""A JSON download's table, wherever in the document it is and however it is laid out."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from skdfm._time.stamps import is_serial, read_stamp
from skdfm.io._errors import ReadError, quote
from skdfm.io._formats.grid import Cell, Grid, as_cell, text_of
from skdfm.io._formats.limits import MAX_JSON_VALUES, require_within
from skdfm.utils._listing import first_few
from skdfm.utils._notes import Note
from skdfm.utils._words import simplify

_DEEPEST = 8
#: In a longer list the objects are rows, and not wrappers around tables.
_MOST_WRAPPERS = 200
_HEADER_KEYS = ("columns", "column_names", "fields")
_SYMBOL_KEY = re.compile(r"(\d+ )?(symbol|ticker|dataset code)")


class _JsonTable(NamedTuple):
    key: str  # under which it stands
    header: list[str] | None
    rows: list[list[Any]]
    symbol: str = ""

    @property
    def size(self) -> int:
        return sum(map(len, self.rows))


def looks_like_json(text: str) -> bool:
    """Whether text starts as JSON does. A header such as ``[DATE],[CLOSE]`` does not."""
    return re.match(r"\s*(\{|\[\s*[\[{\]])", text[:1000]) is not None


def read_json(text: str, notes: list[Note]) -> tuple[Grid, str]:
    """The cells of the document's largest table, and the symbol that it gives, if any."""
    require_within(text.count(",") + text.count("[") + text.count("{"), MAX_JSON_VALUES, "values")
    document = _parse(text)
    tables = [table for table in _find_tables(document, "", "", 0) if table.size]
    if not tables:
        raise ReadError(f"its JSON holds no table, only {_gist(document)}. Download it again.")
    largest = max(tables, key=lambda table: table.size)
    alike = [table for table in tables if table.header and table.header == largest.header]
    others = [table for table in tables if table is not largest and table not in alike]
    table = largest if len(alike) < 2 else _stack(alike)
    rivals = [quote(other.key) for other in others if 2 * len(other.rows) > len(largest.rows) > 1]
    if rivals:
        notes.append(
            Note(f"read the table {quote(largest.key)}, and not {first_few(rivals)}", loud=True)
        )

    rows: list[list[Cell]] = [[as_cell(value) for value in row] for row in table.rows]
    if table.header is None:
        return Grid(rows, unit="record"), table.symbol
    return Grid([table.header, *rows], range(len(rows) + 1), "record"), table.symbol


def _parse(text: str) -> Any:
    """One document, or one on each line."""
    try:
        try:
            return json.loads(text, parse_int=float)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            lines = [line for line in text.splitlines() if line.strip()]
            return json.loads("[" + ",\n".join(lines) + "]", parse_int=float)
    except json.JSONDecodeError as error:
        raise ReadError(f"line {error.lineno}: its JSON is damaged. Download it again.") from None
    except RecursionError:
        raise ReadError("its JSON is nested too deeply to be a table. Check the file.") from None


def _gist(document: Any) -> str:
    """A refused download usually holds the server's reason."""
    texts = [value for value in _flatten(document).values() if isinstance(value, str)]
    return repr(max(texts, key=len)[:200]) if texts else "empty lists or single values"


def _stack(tables: list[_JsonTable]) -> _JsonTable:
    """Tables with the same columns, such as one for each ticker, as one long table."""
    header = tables[0].header or []
    names = [table.symbol or table.key for table in tables]
    if len({table.key for table in tables}) > 1:
        names = [table.key for table in tables]
    if len(set(names)) == 1:
        return tables[0]._replace(rows=[row for table in tables for row in table.rows])
    rows = []
    for name, table in zip(names, tables, strict=True):
        rows += [[*row, name] for row in table.rows]
    return _JsonTable("", [*header, "name"], rows)


def _find_tables(node: Any, key: str, symbol: str, depth: int) -> Iterator[_JsonTable]:
    if depth > _DEEPEST or not isinstance(node, list | dict) or not node:
        return
    if isinstance(node, dict):
        symbol = _symbol_in(node) or symbol
        table = _from_object(node)
        children = list(node.items())
    else:
        table = _from_list(node)
        children = [(key, child) for child in node[:_MOST_WRAPPERS]]
    if table is not None:
        yield table._replace(key=key, symbol=symbol)
        return
    for child_key, child in children:
        if child_key == "schema":  # it lists the columns, as if they were records
            continue
        yield from _find_tables(child, child_key, symbol, depth + 1)


def _symbol_in(node: dict[str, Any]) -> str:
    """A ticker that stands beside the table, or among the facts about it."""
    places = [node] + [value for key, value in node.items() if "meta" in key.lower()]
    for place in places:
        if not isinstance(place, dict) or len(place) > _MOST_WRAPPERS:
            continue
        for key, value in place.items():
            if isinstance(value, str) and _SYMBOL_KEY.fullmatch(simplify(key)):
                return value
    return ""


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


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
            values[f"{key} {inner_key}" if is_taken and inner_key != key else inner_key] = inner
    return values


def _from_records(records: list[dict[str, Any]]) -> _JsonTable:
    header = list(dict.fromkeys(key for record in records for key in record))
    require_within(len(header) * len(records), MAX_JSON_VALUES, "values")
    return _JsonTable("", header, [[record.get(key) for key in header] for record in records])


def _from_list(items: list[Any]) -> _JsonTable | None:
    """A list of records, or of rows."""
    if all(isinstance(item, list) and _is_flat(item) for item in items):
        return _JsonTable("", None, items)
    if not all(isinstance(item, dict) for item in items):
        return None
    records = [_flatten(item) for item in items]
    wraps_tables = False
    for record in records[:_MOST_WRAPPERS]:
        lists = [value for value in record.values() if isinstance(value, list)]
        wraps_tables |= any(len(items) < len(values) or not _is_flat(values) for values in lists)
    if wraps_tables and len(items) <= _MOST_WRAPPERS:
        return None
    return _from_records(records)


def _are_dates(keys: Iterable[str]) -> bool:
    """The first few keys decide. A later one that is no date is refused with its record."""
    for key in islice(keys, 20):
        if read_stamp(key) is None and not (len(key) > 8 and is_serial(key)):
            return False
    return True


def _from_object(node: dict[str, Any]) -> _JsonTable | None:
    """Rows by date, rows beside their header, columns by name, or lists of one length."""
    values = list(node.values())
    are_objects = all(isinstance(value, dict) for value in values)
    if _are_dates(node) and (are_objects or _is_flat(values)):
        if not are_objects:
            return _JsonTable("", ["date", "value"], [list(pair) for pair in node.items()])
        return _from_records([{"date": key} | _flatten(row) for key, row in node.items()])
    if are_objects and all(value and _is_flat(value.values()) for value in values):
        return _from_columns(node)
    return _from_header_and_rows(node) or _from_lists(node)


def _from_columns(columns: dict[str, dict[str, Any]]) -> _JsonTable | None:
    """What pandas writes: for each column, its values by row label."""
    labels = list(dict.fromkeys(label for column in columns.values() for label in column))
    are_dates = _are_dates(labels)
    if not (are_dates or all(label.isdecimal() for label in labels)):
        return None
    require_within(len(labels) * len(columns), MAX_JSON_VALUES, "values")
    rows = [[column.get(label) for column in columns.values()] for label in labels]
    if not are_dates:
        return _JsonTable("", list(columns), rows)
    dated = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return _JsonTable("", ["date", *columns], dated)


def _from_header_and_rows(node: dict[str, Any]) -> _JsonTable | None:
    titles = next((node[key] for key in _HEADER_KEYS if isinstance(node.get(key), list)), None)
    rows = node.get("data")
    if titles is None or not isinstance(rows, list):
        return None
    if not all(isinstance(row, list) for row in rows):
        return None
    header = [str(title.get("name") if isinstance(title, dict) else title) for title in titles]
    labels: Any = node.get("index")
    has_labels = isinstance(labels, list) and len(labels) == len(rows)
    if not (has_labels and _are_dates(map(text_of, labels))):
        return _JsonTable("", header, rows)
    dated = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return _JsonTable("", ["date", *header], dated)


def _from_lists(node: dict[str, Any]) -> _JsonTable | None:
    """One list for each field. At least one is the object's own, or it is only a wrapper."""
    lists = {}
    for key, value in _flatten(node).items():
        if isinstance(value, list) and len(value) > 1 and _is_flat(value):
            lists[key] = value
    lengths = Counter(map(len, lists.values()))
    length = max((length for length, count in lengths.items() if count > 1), default=0)
    columns = {key: values for key, values in lists.items() if len(values) == length}
    if not any(isinstance(node.get(key), list) for key in columns):
        return None
    return _JsonTable("", list(columns), [list(row) for row in zip(*columns.values(), strict=True)])

"""Files to a panel: which series are indexes, and what underlies each."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skdfm.io._align import Aligner, Series, day, resample
from skdfm.io._columns import NoSuchColumn
from skdfm.io._errors import ReadError
from skdfm.io._quality import kind_of, suspects
from skdfm.io._series import FilePath, read_with_notes
from skdfm.utils._gaps import DAY
from skdfm.utils._listing import first_few
from skdfm.utils._panel import Panel
from skdfm.utils._settings import check_choice
from skdfm.utils._tickers import find_underlyings, is_known_index, is_namesake_stock, ticker

_FREQUENCIES = {
    **dict.fromkeys(("daily", "d", "b"), 252),
    **dict.fromkeys(("weekly", "week", "w", "w-fri"), 52),
    **dict.fromkeys(("monthly", "month", "m", "me"), 12),
}


def load_panel(
    *paths: FilePath,
    indexes: str | Sequence[str] | None = None,
    underlyings: Mapping[str, str] | None = None,
    frequency: str | None = None,
    **read_options: Any,
) -> Panel:
    """Read downloaded files into returns and index levels on one calendar.

    Parameters
    ----------
    *paths : str or path
        Files that `read_series` can read, of indexes, prices or ready-made returns.
    indexes : str or sequence of str, optional
        The series to forecast. By default, the well-known volatility indexes, and the keys of
        `underlyings`.
    underlyings : dict, optional
        The underlying of each index that does not pair itself.
    frequency : {"daily", "weekly", "monthly"}, optional
        Resample to the last value of each week (to Friday) or month. By default, the coarsest
        frequency among the indexes and their underlyings.
    **read_options
        `column`, `dayfirst` and `decimal`, as in `read_series`. `column` applies to the files
        that have it.

    Returns
    -------
    Panel
        Its `notes` list everything that was dropped, filled or guessed. A series that starts
        late is NaN before. `X` is None where the files hold only indexes.

    Raises
    ------
    ReadError
        Where a file cannot be read, or the series do not make a panel.
    """
    if frequency is not None:
        check_choice("frequency", str(frequency).lower(), _FREQUENCIES)
    tables, notes = read_files(paths, read_options)
    series = _collect(tables, notes)
    names = list(series)
    given = {_find(i, names): _find(u, names) for i, u in (underlyings or {}).items()}
    wanted = _choose_indexes(names, indexes, given, notes)

    kinds = {name: kind_of(series[name].values) for name in names}
    for name in wanted:
        if kinds[name] != "prices":
            raise ReadError(f"{name} is taken as an index, but is often not positive. Pass levels.")
    others = [name for name in names if name not in wanted and not is_known_index(name)]
    if ready := [name for name in others if kinds[name] == "returns"]:
        notes.append(f"Taken as ready-made log returns, not prices: {first_few(ready)}.")
    usable = [name for name in names if kinds[name] != "neither"]
    pairs = _pair(wanted, [name for name in others if name in usable], usable, given, notes)

    y = {name: _positive(name, series[name], True, notes) for name in wanted}
    X = {}
    for name in names:
        if name not in usable:
            notes.append(f"{name}: left out, because it looks like neither prices nor returns.")
        elif kinds[name] == "returns" and (name in others or name in pairs.values()):
            X[name] = series[name]
        elif name in others or name in pairs.values():
            ticks, prices = y[name] if name in y else _positive(name, series[name], False, notes)
            X[name] = Series(ticks, np.diff(np.log(prices), prepend=np.nan))
        elif name not in wanted:
            notes.append(f"{name}: left out, because it is an index that was not asked for.")
    _to_frequency(y, X, pairs, frequency, notes)
    aligner = Aligner(y, X, pairs, notes)
    returns, levels = aligner.align()
    if unpaired := [name for name in levels if name not in aligner.pairs]:
        notes.append(
            f"No underlying for {first_few(unpaired)}. Add its prices, or name it with "
            "--index NAME=UNDERLYING (in Python, underlyings=)."
        )
    return Panel(returns, levels, aligner.pairs, notes)


def read_files(
    paths: Sequence[Any], options: dict[str, Any]
) -> tuple[list[pd.DataFrame], list[str]]:
    """Each file's series, and the notes on all. `column` applies to the files that have it."""
    if len(paths) == 1 and isinstance(paths[0], list | tuple):
        paths = paths[0]
    if not paths:
        raise ReadError("No file was given. Pass an index's file, and its underlying's.")
    tables, notes, lacking = [], [], []
    for path in paths:
        try:
            table, found = read_with_notes(path, **options)
        except NoSuchColumn as error:
            lacking.append(error)
            if len(lacking) == len(paths):
                raise lacking[0] from None
            table, found = read_with_notes(path, **{**options, "column": None})
            asked = " or no ".join(map(repr, np.atleast_1d(options["column"]).tolist()))
            notes.append(f"{Path(path).name}: there is no column {asked}, so it was read as usual.")
        tables.append(table)
        notes += [note.text for note in found]
    return tables, notes


def _collect(tables: list[pd.DataFrame], notes: list[str]) -> dict[str, Series]:
    """Every series on its own days. Files that continue one series are joined."""
    series: dict[str, Series] = {}
    for table in tables:
        if not table.index.normalize().is_unique:
            notes.append(
                f"{first_few(list(table))}: several rows a day; the last of each day is used."
            )
            table = table.groupby(table.index.normalize()).last()
        all_ticks = table.index.normalize().as_unit("us").asi8
        for name, column in zip(table.columns, table.to_numpy().T, strict=True):
            known = ~np.isnan(column)
            own = Series(all_ticks if known.all() else all_ticks[known], column[known])
            series[name] = _join(name, series[name], own, notes) if name in series else own
    return series


def _join(name: str, a: Series, b: Series, notes: list[str]) -> Series:
    ticks, i, j = np.intersect1d(a.ticks, b.ticks, return_indices=True)
    if (differ := ~np.isclose(a.values[i], b.values[j], rtol=1e-6)).any():
        raise ReadError(
            f"Two files hold a series named {name!r}, and they differ on "
            f"{day(ticks[differ.argmax()])}. Pass one, or rename a file or column."
        )
    notes.append(f"{name}: joined from two files.")
    ticks, first = np.unique(np.concatenate([a.ticks, b.ticks]), return_index=True)
    return Series(ticks, np.concatenate([a.values, b.values])[first])


def _find(name: str, names: list[str]) -> str:
    """The series that the user means, in any spelling of its ticker."""
    found = [name] if name in names else [n for n in names if ticker(n) == ticker(name) != ""]
    if len(found) != 1:
        raise ReadError(f"No one series is named {name!r}. Use one of: {first_few(names, 12)}.")
    return found[0]


def _choose_indexes(
    names: list[str], indexes: str | Sequence[str] | None, given: dict[str, str], notes: list[str]
) -> list[str]:
    if indexes is not None:
        asked = [
            _find(name, names) for name in ([indexes] if isinstance(indexes, str) else indexes)
        ]
        chosen = list(dict.fromkeys([*asked, *given]))
    else:
        chosen = [name for name in names if is_known_index(name) or name in given]
        pattern = re.compile(r"vix(?![a-z])|volatil", re.IGNORECASE)
        if not chosen and (chosen := [name for name in names if pattern.search(name)]):
            notes.append(f"Guessed from its name to be a volatility index: {first_few(chosen)}.")
    if not chosen:
        raise ReadError(
            f"None of {first_few(names, 8)} is a well-known volatility index. Name the index with "
            "--index NAME or --index NAME=UNDERLYING (in Python, indexes= or underlyings=)."
        )
    return chosen


def _pair(
    indexes: list[str],
    others: list[str],
    usable: list[str],
    given: dict[str, str],
    notes: list[str],
) -> dict[str, str]:
    for name in given.values():
        if name not in usable:
            raise ReadError(
                f"{name} looks like neither prices nor returns. Name another underlying."
            )
    known = {str(i): str(u) for i, u in find_underlyings(indexes, usable).items()} | given
    if not known and len(indexes) == len(others) == 1 and not is_namesake_stock(others[0]):
        notes.append(f"Guessed that {others[0]}, the only other series, underlies {indexes[0]}.")
        return {indexes[0]: others[0]}
    return {name: known[name] for name in indexes if name in known}


def _positive(name: str, series: Series, is_index: bool, notes: list[str]) -> Series:
    """A series of levels without those that cannot be right, with notes on those in doubt."""
    if (bad := series.values <= 0).any():
        first = day(series.ticks[bad.argmax()])
        notes.append(f"{name}: {bad.sum()} value(s) not above zero count as missing, from {first}.")
        series = Series(series.ticks[~bad], series.values[~bad])
    dates = series.ticks[1:].view("datetime64[us]")
    notes += suspects(name, np.diff(np.log(series.values)), dates, is_index)
    return series


def _to_frequency(
    y: dict[str, Series],
    X: dict[str, Series],
    pairs: dict[str, str],
    frequency: str | None,
    notes: list[str],
) -> None:
    """Bring every series, in place, to the frequency asked for, or else the coarsest."""
    core = [series.periods_per_year() for series in [*y.values(), *(X[u] for u in pairs.values())]]
    target = min(core) if frequency is None else _FREQUENCIES[frequency.lower()]
    if min(core) < target:
        raise ReadError(f"An index or underlying is coarser than {frequency}. Pass finer data.")
    rates = {name: series.periods_per_year() for name, series in X.items()}
    for name in [name for name, rate in rates.items() if rate < target]:
        del X[name]
        notes.append(f"{name}: left out, because its rows are further apart than the indexes'.")
    if target not in (52, 12) or (frequency is None and max([*core, *rates.values()]) == target):
        return
    period, word = ("W-FRI", "week") if target == 52 else ("M", "month")
    end = max(series.ticks[-1] for series in y.values())
    if early := [name for name, series in (y | X).items() if 0 < end - series.ticks[-1] < 7 * DAY]:
        notes.append(f"The last value of {first_few(early)} is from before {day(end)}.")
    for group in (y, X):
        group |= {name: resample(s, period, group is y, end) for name, s in group.items()}
    notes.append(f"Resampled to the last value of each {word}.")
    whole = resample(Series(np.array([end]), np.ones(1)), period, True, end + 31 * DAY)
    if whole.ticks[0] > end:
        notes.append(f"The last {word} may be unfinished: it is dated {day(end)}, its last value.")

"""An option chain's files to the tidy table that `skdfm.term_structure` takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from skdfm._time.clock import as_index
from skdfm._time.dates import show_date
from skdfm._time.exchanges import EXCHANGES, NEW_YORK, Exchange
from skdfm._time.expiries import expiries_on_clock, zone_of_expiries
from skdfm._time.written.stamps import Stamp, read_stamp
from skdfm._time.zones import Times, Zone, in_zone
from skdfm.io._chain.days import each_day, on_one_day, time_of_quotes
from skdfm.io._chain.file import ChainFile, read_chain_file
from skdfm.io._chain.header import check_columns
from skdfm.io._chain.roots import underlying_of
from skdfm.io._errors import ReadError, naming, quote_few
from skdfm.io._formats.source import FilePath, Spelling, list_files, read_source
from skdfm.io._series.read import label_of
from skdfm.utils._listing import counted, first_few
from skdfm.utils._notes import Note
from skdfm.utils._warn import warn

_TERMS = ("expiration", "strike", "settlement", "option_type")
_COLUMNS = (*_TERMS, "bid", "ask")


class ChainContents(NamedTuple):
    """A chain, and all that there is to say about it."""

    chain: pd.DataFrame
    asof: pd.Timestamp | None
    notes: list[Note]
    #: Those on `asof`, which do not matter to a caller who has another.
    asof_notes: list[Note]


def read_chain(
    path: FilePath | Sequence[FilePath],
    *,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    expiration: Any = None,
    tz: str | None = None,
    asof: Any = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, pd.Timestamp | None]:
    """Read an option chain, with one quote a row or with calls and puts side by side.

    An option's terms may stand in columns, or in its contract symbol: the OCC's, Cboe's old form
    or Deribit's.

    Parameters
    ----------
    path : str or path, or a sequence of them
        The file, in any format that `read_series` opens; or several, such as one for each expiry.
    dayfirst, decimal, encoding
        As in `read_series`.
    columns : dict, optional
        The header of each field that is not recognised, as in ``{"strike": "K"}``. The fields are
        expiration, strike, option_type, bid, ask, call_bid, call_ask, put_bid, put_ask, symbol,
        root, underlying, settlement and quote_time. None in place of a header says that no column
        gives that field.
    expiration : str or timestamp, optional
        The expiry of a file that does not give its own.
    tz : str, optional
        The exchange's time zone. By default the layout, the roots or the expirations show it, or
        else it is New York's.
    asof : str or timestamp, optional
        The day to read, where the files hold the quotes of several.

    Returns
    -------
    chain : DataFrame
        `expiration`, `strike`, `option_type`, `bid` and `ask`; and `settlement` where the file
        gives it, or its options' roots do. Times in New York have no zone, and others keep theirs.
    asof : Timestamp or None
        The time of the quotes, where the file gives it. Where the exchange is known, quotes that
        were saved outside its regular hours belong to its last close.

    Raises
    ------
    ReadError
        Where a file cannot be read, or not without a guess.

    Warns
    -----
    DataWarning
        Where rows or roots were left out, or the time was moved.

    See Also
    --------
    skdfm.term_structure.volatility_index : The index of a constant maturity.
    read_chains : The chains of many days.
    read_series : One file of prices or levels.

    Notes
    -----
    A bid or an ask of -1 is none. Minis and adjusted contracts are left out, and two underlyings
    are refused. The exchanges are known by their symbols and layouts:

    - Cboe trades from 09:30 to 16:15 in New York, and other US options to 16:00. SPX, NDX, RUT, DJX
      and VIX settle at 09:30, and the rest at 16:00. A half day ends three hours earlier. An expiry
      on a Saturday, as before 2015, settles on the trading day before.
    - India's NSE trades from 09:15 to 15:30 in Mumbai, and settles then.
    - Deribit always trades, and settles at 08:00 UTC.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.io import read_chain
    >>> from skdfm.term_structure import volatility_index
    >>> chain, asof = make_chain(volatility=0.2)
    >>> with TemporaryDirectory() as folder:
    ...     chain.assign(quote_time=asof).to_csv(f"{folder}/quotes.csv", index=False)
    ...     quotes, time = read_chain(f"{folder}/quotes.csv")
    >>> round(volatility_index(quotes, time, rate=0.05), 1)
    20.0
    """
    spelling = Spelling(dayfirst, decimal, tz, encoding)
    contents = read_chain_with_notes(path, spelling, columns, expiration, asof)
    for note in contents.notes + contents.asof_notes:
        if note.loud:
            warn(note.text)
    return contents.chain, contents.asof


def read_chains(
    *paths: FilePath,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    tz: str | None = None,
    encoding: str | None = None,
) -> dict[pd.Timestamp, pd.DataFrame]:
    """Read the option chains of many days.

    Parameters
    ----------
    *paths : str or path
        Files that `read_chain` can read, or folders of them. A day may span several files, and a
        file several days. Each must give the time of its quotes.
    dayfirst, decimal, columns, tz, encoding
        As in `read_chain`.

    Returns
    -------
    dict
        Each day's chain by the time of its quotes, oldest first.

    Raises
    ------
    ReadError
        Where a file cannot be read, or does not say which day it is of.

    See Also
    --------
    skdfm.term_structure.curves_from_chains : Each day's indexes of constant maturity.
    read_chain : One day's quotes.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.io import read_chains
    >>> chain, asof = make_chain()
    >>> with TemporaryDirectory() as folder:
    ...     chain.assign(quote_time=asof).to_csv(f"{folder}/monday.csv", index=False)
    ...     list(read_chains(folder))
    [Timestamp('2024-01-08 16:00:00')]
    """
    spelling = Spelling(dayfirst, decimal, tz, encoding)
    files, labels, notes = _read_files(list_files(paths), spelling, columns, expiration=None)
    with naming(first_few(labels, 3)):
        exchange = _one_exchange(files)
    zone = _find_zone(files, exchange, spelling.zone)
    by_day: dict[pd.Timestamp, list[ChainFile]] = {}
    for file, label in zip(files, labels, strict=True):
        with naming(label):
            for day, quotes in each_day(file, exchange, zone):
                by_day.setdefault(day, []).append(quotes)

    chains = {}
    for day in sorted(by_day):
        contents = _one_chain(by_day[day], show_date(day), spelling, asof=None)
        chains[contents.asof] = contents.chain
        notes += contents.notes + contents.asof_notes
    texts = [note.text for note in notes if note.loud]
    if texts:
        others = f" There are {len(texts):,} such notes in all." if len(texts) > 1 else ""
        warn(texts[0] + others)
    return chains


def read_chain_with_notes(
    paths: FilePath | Sequence[FilePath],
    spelling: Spelling,
    columns: Mapping[str, str | None] | None,
    expiration: Any,
    asof: Any,
) -> ChainContents:
    """`read_chain`, with all that there is to say about it."""
    if isinstance(paths, str | PathLike):
        paths = [paths]
    files, labels, notes = _read_files(list(paths), spelling, columns, expiration)
    contents = _one_chain(files, first_few(labels, 3), spelling, asof)
    return contents._replace(notes=notes + contents.notes)


def _read_files(
    paths: list[FilePath],
    spelling: Spelling,
    columns: Mapping[str, str | None] | None,
    expiration: Any,
) -> tuple[list[ChainFile], list[str], list[Note]]:
    """The files' quotes, their names for a message, and the notes on them."""
    if not paths:
        raise ReadError("No file was given. Pass an option chain's.")
    given = check_columns(columns)
    stamp = _read_expiration(expiration)
    labels = [label_of(path, "the table") for path in paths]
    files = []
    notes = []
    for path, label in zip(paths, labels, strict=True):
        own_notes: list[Note] = []
        with naming(label, own_notes):
            grid = read_source(Path(path), spelling.encoding, own_notes).grid
            files.append(read_chain_file(grid, given, stamp, spelling, own_notes))
        notes += _of_file(own_notes, label)
    return files, labels, notes


def _one_chain(files: list[ChainFile], label: str, spelling: Spelling, asof: Any) -> ChainContents:
    notes: list[Note] = []
    asof_notes: list[Note] = []
    with naming(label):
        exchange = _one_exchange(files)
        zone = _find_zone(files, exchange, spelling.zone)
        files = on_one_day(files, asof, exchange, zone, notes)
        chain = _join(files, exchange, zone, notes)
        is_zone_known = spelling.zone is not None or exchange is not None or zone != NEW_YORK
        quoted = time_of_quotes(files, exchange, zone, is_zone_known, asof_notes)
    return ChainContents(chain, quoted, _of_file(notes, label), _of_file(asof_notes, label))


def _of_file(notes: list[Note], label: str) -> list[Note]:
    return [replace(note, text=f"{label}: {note.text}.") for note in dict.fromkeys(notes)]


def _read_expiration(expiration: Any) -> Stamp | None:
    if expiration is None:
        return None
    stamp = read_stamp(str(expiration))
    if stamp is None:
        raise ReadError(f"`expiration` must be a date, such as '2024-01-19'; got {expiration!r}.")
    return stamp


def _one_exchange(files: list[ChainFile]) -> Exchange | None:
    exchanges = [EXCHANGES[file.exchange] for file in files if file.exchange is not None]
    if len({exchange.zone for exchange in exchanges}) > 1:
        raise ReadError("they hold the options of several exchanges. Pass one underlying's.")
    return next(iter(exchanges), None)


def _find_zone(files: list[ChainFile], exchange: Exchange | None, given: Zone | None) -> Zone:
    if given is not None:
        return given
    if exchange is not None:
        return exchange.zone
    return zone_of_expiries(Times.join([file.expirations for file in files])) or NEW_YORK


def _join(
    files: list[ChainFile], exchange: Exchange | None, zone: Zone, notes: list[Note]
) -> pd.DataFrame:
    """The files' quotes as one chain of one underlying."""
    tables = []
    for file in files:
        expirations = as_index(expiries_on_clock(file.expirations, zone))
        table = file.quotes.assign(expiration=expirations)
        if exchange is not None and exchange.settles is not None:
            is_bare = expirations == expirations.normalize()
            table.loc[is_bare, "expiration"] += exchange.settles
            table = table.drop(columns="settlement", errors="ignore")
        tables.append(table)
    chain = pd.concat(tables, ignore_index=True)
    if "settlement" in chain:
        chain["settlement"] = chain["settlement"].fillna("")
    chain = _one_underlying(chain, notes)

    chain = chain.filter(_COLUMNS)
    is_repeat = chain.duplicated()
    if is_repeat.any():
        text = f"left out {counted(is_repeat.sum(), 'exact repeat')} of a quote"
        notes.append(Note(text, loud=True))
    chain = chain[~is_repeat].reset_index(drop=True)
    if zone != NEW_YORK:
        chain["expiration"] = in_zone(pd.DatetimeIndex(chain["expiration"]), zone)
    return chain


def _one_underlying(chain: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Leave out minis and adjusted contracts, whose roots add a digit, and refuse a mixture."""
    roots = set(chain["root"].unique())
    odd = sorted(root for root in roots if root[-1:].isdigit() and root[:-1] in roots)
    if odd:
        is_odd = chain["root"].isin(odd)
        text = (
            f"left out {counted(is_odd.sum(), 'quote')} of the root {first_few(odd)}, which is of "
            "minis or adjusted contracts"
        )
        notes.append(Note(text, loud=True))
        chain = chain[~is_odd]

    underlyings = chain["root"].map({root: underlying_of(root) for root in roots})
    names = list(filter(None, underlyings.unique()))
    if len(names) < 2:
        return chain
    # Before 2010 one underlying's strikes were shared out among many roots, with none twice.
    terms = [chain[name] for name in _TERMS if name in chain]
    if underlyings.groupby(terms).nunique().max() > 1:
        raise ReadError(f"it holds the options of {quote_few(names)}. Keep one underlying's.")
    notes.append(Note(f"took the roots {quote_few(names)} to be of one underlying", loud=True))
    return chain

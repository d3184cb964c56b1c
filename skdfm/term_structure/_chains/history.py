"""Many days' option chains to a history of curves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import columns_to_pandas, is_other_frame
from skdfm._data.table import as_table
from skdfm._time.dates import read_timestamp, show_date
from skdfm.term_structure._chains.chain import Chain
from skdfm.term_structure._chains.index import variances_around
from skdfm.utils._errors import with_context
from skdfm.utils._listing import counted, first_few
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn


def curves_from_chains(
    chains: Any,
    rate: Data,
    *,
    days: Sequence[float] = (30, 60, 90, 180, 270, 360),
    filters: bool = False,
    tz: str | None = None,
    trust: bool = False,
) -> pd.DataFrame:
    """Compute each day's indexes of constant maturity, as the curve transformers take them.

    Each is a straight line in total variance between the nearest expiries on its two sides whose
    quotes are usable. Nothing is extrapolated.

    Parameters
    ----------
    chains : dict, iterable of (chain, time), or DataFrame
        One chain a day, as in `volatility_index`: by the time of its quotes, as from
        `skdfm.io.read_chains`; paired with it, as from `read_chain`; or all in one table with the
        column `quote_time`.
    rate : float, Series or DataFrame
        The continuously compounded risk-free rate, as a fraction. A Series has one by date, and a
        DataFrame a zero curve, whose columns are calendar days. A day takes the last rates up to
        it.
    days : sequence of float, default=(30, 60, 90, 180, 270, 360)
        The maturities, in calendar days. These are the paper's.
    filters, tz, trust
        As in `volatility_index`.

    Returns
    -------
    DataFrame, dates × maturities
        Index points, and NaN where no usable expiries lie on both sides. A date or a maturity
        without any is left out, with a warning.

    See Also
    --------
    skdfm.io.read_chains : Many days' quotes from files.
    TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    index_by_expiry : The index of every expiry of one day.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> from skdfm.term_structure import curves_from_chains
    >>> curves = curves_from_chains([make_chain(volatility=0.2)], rate=0.05, days=[30, 60])
    >>> curves.loc["2024-01-08"].round(1).to_dict()
    {30: 20.0, 60: 20.0}
    """
    maturities = pd.Index(np.ravel(days), name="days")
    targets = np.array([check_number("days", day, above=0) for day in maturities])
    rates = _read_rates(rate)
    curves = {}
    doubts = {}
    for chain, asof in _in_pairs(chains):
        date = read_timestamp("quote_time", asof, None).normalize()
        if date in curves:
            raise ValueError(f"Two chains are of {show_date(date)}. Keep one a day.")
        try:
            with gather_warnings() as gathered:
                quotes = Chain(chain, asof, _rates_on(rates, date), tz)
                variances = variances_around(quotes, targets, filters, trust)
        except ValueError as error:
            raise with_context(error, f"The chain of {show_date(date)}") from None
        curves[date] = _interpolated(variances, targets)
        if gathered:
            first_note, _category = next(iter(gathered))
            doubts[show_date(date)] = first_note.text
    if doubts:
        first, text = next(iter(doubts.items()))
        warn(
            f"The chains of {counted(len(doubts), 'day')} are in doubt, as `index_by_expiry` tells "
            f"for each. On {first}: {text}"
        )
    table = pd.DataFrame(list(curves.values()), pd.DatetimeIndex(list(curves)), maturities)
    return _without_empty(table.rename_axis("date").sort_index())


def _in_pairs(chains: Any) -> Iterable[tuple[pd.DataFrame, Any]]:
    """Each chain, and the time of its quotes."""
    if is_other_frame(chains):
        chains = columns_to_pandas(chains)
    if isinstance(chains, pd.DataFrame):
        if "quote_time" not in chains:
            raise ValueError("One table of many chains needs the column `quote_time`. Add it.")
        chains = dict(list(chains.groupby("quote_time")))
    if isinstance(chains, Mapping):
        return zip(chains.values(), chains, strict=True)
    is_one_pair = isinstance(chains, tuple) and isinstance(next(iter(chains), None), pd.DataFrame)
    return [chains] if is_one_pair else chains


def _read_rates(rate: Data) -> Any:
    """One number, or else zero curves by date. A single rate is a flat curve."""
    if np.ndim(rate) == 0:
        return rate
    if isinstance(rate, pd.Series):
        rate = rate.to_frame(1)
    table = as_table(rate, "rate", allow_1d=True)
    if table.dates is None:
        raise ValueError("`rate` must be one number, or a Series or DataFrame by date.")
    days = [check_number("rate.columns", column, at_least=0) for column in table.columns]
    dates = table.dates.to_index().tz_localize(None).normalize()
    return pd.DataFrame(table.values, dates, days).sort_index(axis=1).ffill()


def _rates_on(rates: Any, date: pd.Timestamp) -> Any:
    if not isinstance(rates, pd.DataFrame):
        return rates
    known = rates[:date].iloc[-1:].dropna(axis=1)
    if known.empty:
        raise ValueError("`rate` has no value up to that day. Pass earlier ones.")
    return lambda n_days: np.interp(n_days, known.columns, known.iloc[0])


def _interpolated(variances: dict[float, float], targets: Array) -> Array:
    """Index points at some days ahead, from the variances of expiries by their days."""
    if not variances:
        return np.full(len(targets), np.nan)
    days = sorted(variances)
    totals = [n_days * variances[n_days] for n_days in days]
    return 100 * np.sqrt(np.interp(targets, days, totals, left=np.nan, right=np.nan) / targets)


def _without_empty(curves: pd.DataFrame) -> pd.DataFrame:
    kept = curves.dropna(how="all").dropna(how="all", axis=1)
    if kept.empty:
        raise ValueError(
            "No chain has usable expiries on both sides of any of `days`. See them with "
            "`index_by_expiry`, and choose maturities between them."
        )
    dates = [show_date(date) for date in curves.index.difference(kept.index)]
    maturities = [f"{n_days:g} days" for n_days in curves.columns.difference(kept.columns)]
    if dates or maturities:
        warn(f"Left out, with no usable expiries on both sides: {first_few(maturities + dates)}.")
    return kept

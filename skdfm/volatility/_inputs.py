"""The user's returns and optional inputs, checked and put on the same rows and columns."""

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.returns import refuse_infinite
from skdfm._data.table import Table, as_table, locate, matching_rows, require_positive
from skdfm._time.dates import Dates, nominal_rows_per_year, require_later
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn
from skdfm.volatility._history import AssetInputs

#: The function of `skdfm.preprocessing` that makes each measure of the moves within a row.
_MAKERS = {"ranges": "daily_range", "realized": "realized_variance"}


def read_inputs(
    table: Table, ranges: Data = None, implied: Data = None, realized: Data = None
) -> AssetInputs:
    """Copy the returns in `table`, and read the optional inputs beside them."""
    refuse_infinite(table, len(table.values))
    table = table._replace(values=np.array(table.values, order="F"))
    implied = as_pandas(implied, "implied")
    is_market_index = implied is not None and np.ndim(implied) == 1
    given_name = implied.name if isinstance(implied, pd.Series) else None
    return AssetInputs(
        table,
        ranges=_read_sizes(ranges, table, "ranges"),
        implied=_read_implied(implied, table, is_market_index),
        is_market_index=is_market_index,
        index_name=given_name or "implied",
        realized=_read_sizes(realized, table, "realized"),
    )


def _read_sizes(sizes: Data, table: Table, name: str) -> Array | None:
    """Ranges, or realized variances."""
    if sizes is None:
        return None
    sizes = as_pandas(sizes, name)
    given = as_table(sizes, name, allow_1d=True)
    is_bad = (given.values < 0) | np.isinf(given.values)
    if is_bad.any():
        value, place = locate(given, is_bad)
        raise ValueError(
            f"`{name}` has {value:g} {place}, but must be finite and not negative. Make them "
            f"with `skdfm.preprocessing.{_MAKERS[name]}`."
        )
    _require_one_spacing(given.dates, table.dates, name)
    is_named = isinstance(sizes, pd.DataFrame) or getattr(sizes, "name", None) in table.columns
    values = _on_columns(_on_rows(given, table, name), given, table, name, is_named)
    # A row without a move is a close that a vendor has copied to its other prices.
    return np.where(values > 0, values, np.nan)


def _require_one_spacing(theirs: Dates | None, ours: Dates | None, name: str) -> None:
    """Friday's range would pass for the week's."""
    if theirs is None or ours is None or min(len(theirs), len(ours)) < 3:
        return
    their_rows = nominal_rows_per_year(theirs.periods_per_year)
    our_rows = nominal_rows_per_year(ours.periods_per_year)
    if their_rows != our_rows:
        raise ValueError(
            f"The rows of `{name}` and of `X` are not equally far apart. Make both for the same "
            "periods, such as weeks."
        )


def _read_implied(implied: Data, table: Table, is_market_index: bool) -> Array | None:
    if implied is None:
        return None
    given = as_table(implied, "implied", allow_1d=True)
    require_positive(given, "implied")
    values = _on_rows(given, table, "implied")
    if is_market_index:
        return np.broadcast_to(values, table.values.shape)
    return _on_columns(values, given, table, "implied", isinstance(implied, pd.DataFrame))


def _on_rows(given: Table, table: Table, name: str) -> Array:
    """By date where both have dates, or else by position."""
    rows = matching_rows(given, name, table, "X")
    if (rows < 0).all():
        assert given.dates is not None and table.dates is not None  # by position, all match
        raise ValueError(
            f"`{name}` has none of the dates of `X`: it ends on {given.dates.show(-1)}, and `X` "
            f"on {table.dates.show(-1)}. Give both the same dates and time of day."
        )
    return np.where(rows[:, None] < 0, np.nan, given.values[rows])


def _on_columns(values: Array, given: Table, table: Table, name: str, is_named: bool) -> Array:
    """By name, or else by position. A series that has no column gets NaN."""
    cure = "Name its columns as those of `X`."
    if name == "implied":
        cure += " For one market's index, such as the VIX, pass a Series."
    if not is_named or isinstance(table.columns, range):
        if len(given.columns) != len(table.columns):
            raise ValueError(
                f"`{name}` has {len(given.columns)} columns and `X` has {len(table.columns)}. "
                f"{cure}"
            )
        return values
    positions = {column: position for position, column in enumerate(given.columns)}
    columns = np.array([positions.pop(column, -1) for column in table.columns])
    strangers = first_few([repr(column) for column in positions])
    if (columns < 0).all():
        raise ValueError(f"`{name}` has no column of `X`, but {strangers}. {cure}")
    if (columns < 0).any() and positions:
        warn(f"These columns of `{name}` are not in `X`, and are not used: {strangers}. {cure}")
    return np.where(columns < 0, np.nan, values[:, columns])


def append_inputs(earlier: AssetInputs, later: AssetInputs) -> AssetInputs:
    """Both as one. An input that only one of them has is not known on the other's rows."""
    require_later(earlier.table.dates, later.table.dates)
    dates = None
    if earlier.table.dates is not None:
        if later.table.dates is None:
            raise ValueError("The model was fitted on dated rows, so the new rows need dates too.")
        dates = earlier.table.dates + later.table.dates
    both_have_implied = earlier.implied is not None and later.implied is not None
    if both_have_implied and earlier.is_market_index != later.is_market_index:
        raise ValueError(
            "`implied` must be of the kind that `fit` had: a Series for one market's index, or a "
            "DataFrame for each asset's own."
        )

    def joined(first: Array | None, second: Array | None) -> Array | None:
        if first is None and second is None:
            return None
        if first is None:
            first = np.full(earlier.table.values.shape, np.nan)
        if second is None:
            second = np.full(later.table.values.shape, np.nan)
        return np.vstack([first, second])

    returns = np.vstack([earlier.table.values, later.table.values])
    return AssetInputs(
        Table(returns, earlier.table.columns, dates),
        ranges=joined(earlier.ranges, later.ranges),
        implied=joined(earlier.implied, later.implied),
        is_market_index=earlier.is_market_index or later.is_market_index,
        index_name=(later if earlier.implied is None else earlier).index_name,
        realized=joined(earlier.realized, later.realized),
    )

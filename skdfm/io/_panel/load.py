"""Files to a panel of returns and index levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from skdfm._data.panel import Panel
from skdfm.io._formats.source import FilePath
from skdfm.io._panel.frequency import FREQUENCIES
from skdfm.io._panel.inputs import load_inputs
from skdfm.utils._settings import check_choice, check_flag
from skdfm.utils._warn import warn


def load_panel(
    *paths: FilePath | pd.DataFrame | pd.Series,
    indexes: str | Sequence[str] | None = None,
    underlyings: Mapping[str, str] | None = None,
    frequency: str | None = None,
    asof: Any = None,
    ragged: bool = True,
    trust: Any = None,
    **read_options: Any,
) -> Panel:
    """Read downloaded files, or DataFrames, into returns and index levels on one calendar.

    Parameters
    ----------
    *paths : str, path, DataFrame or Series
        Files that `read_series` can read, of indexes, prices or ready-made returns. A DataFrame
        is read by the same rules: wide, or long as with `unique_id`, `ds` and `y`.
    indexes : str or sequence of str, optional
        The series to forecast. By default, the well-known volatility indexes, and the keys of
        `underlyings`.
    underlyings : dict, optional
        The underlying of each index that does not pair itself.
    frequency : {"daily", "weekly", "monthly"}, optional
        Resample to the last value of each week (to Friday) or month. By default, the coarsest
        frequency among the indexes and their underlyings.
    asof : str or date, optional
        Read nothing later than this day. A series that stops before it is late.
    ragged : bool, default=True
        Keep every index's last close. A series that stops earlier is NaN after that. False ends
        the panel on the last date that every index and underlying has.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"VIX=2018-02-05"``.
        The result's tables carry it on to a model.
    **read_options
        `column`, `dayfirst`, `decimal`, `tz` and `encoding`, as in `read_series`. A `column`
        applies to the files that have it, and `dayfirst`, `decimal` and `encoding` to those that
        do not contradict them.

    Returns
    -------
    Panel
        Its `findings` list what the screen repaired or left out, and its `notes` all else that was
        dropped or guessed. A series that starts late is NaN before. `X` is None where the files
        hold only indexes.

    Raises
    ------
    ReadError
        Where a file cannot be read, the series do not make a panel, or the screen refuses values
        that could be real or false.

    Warns
    -----
    DataWarning
        For each of the panel's `warnings`: what was repaired or left out, a file that is late, a
        price taken as an index, closes that were cut off, or a calendar that lost many dates.

    See Also
    --------
    read_series : One file of prices or levels.
    skdfm.datasets.Panel : The result.
    skdfm.forecasting.forecast_panel : Forecasts each index of a panel from its own last close.

    Notes
    -----
    - One index and one other series are paired.
    - A series that is often negative is taken as log returns. One that wanders across zero, such as
      a spread, is left out.
    - A return across a dropped date goes to the next row. In `X`, one or two dates that a series
      lacks count as no change, and more are NaN.
    - Weeks that are dated on different days are lined up. Of several rows a day, each session's
      last is taken.
    - One series in two files is joined, if they agree where they overlap. Intraday prices need only
      move as a daily file does, whose closes they continue.
    - With ``ragged=False``, a series that ended over 5 days before the others is left out.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> import numpy as np
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.io import load_panel
    >>> data = load_vix()
    >>> prices = 1800 * np.exp(data.X["SP500"].cumsum())
    >>> with TemporaryDirectory() as folder:
    ...     data.y.to_csv(f"{folder}/VIX_History.csv")
    ...     prices.rename("Close").to_csv(f"{folder}/SPY.csv")
    ...     panel = load_panel(f"{folder}/VIX_History.csv", f"{folder}/SPY.csv")
    >>> dict(panel.underlyings)
    {'VIX': 'SPY'}
    """
    if frequency is not None:
        check_choice("frequency", str(frequency).lower(), FREQUENCIES)
    ragged = check_flag("ragged", ragged)
    inputs = load_inputs(
        paths, read_options, indexes=indexes, underlyings=underlyings, asof=asof, trust=trust
    )
    panel = inputs.panel(frequency, ragged=ragged).panel
    if not ragged:
        panel.warnings.extend(inputs.describe_cut(panel))
    for message in panel.warnings:
        warn(message)
    return panel

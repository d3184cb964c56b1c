"""Plots of the data itself."""

import numpy as np
import pandas as pd

from skdfm._core.history import read_history
from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table, require_finite
from skdfm._time.dates import rows_per_year
from skdfm.utils._axes import Axes, lines, prepare
from skdfm.utils._settings import check_int, check_optional_positive, require_rows
from skdfm.utils._typing import Data


def index_against_realized(
    index: Data,
    returns: Data,
    *,
    window: int = 21,
    periods_per_year: float | None = None,
    ax: Axes = None,
) -> Axes:
    """Plot an index beside the volatility that its underlying went on to have.

    Parameters
    ----------
    index : Series or array of shape (n_rows,)
        The index, in points.
    returns : Series or array of shape (n_rows,)
        The underlying's log returns on the same rows, as fractions.
    window : int, default=21
        The number of later rows to measure volatility over.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    spectrum : A series' cycles.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> ax = plot.index_against_realized(data.y["VIX"], data.X["SP500"])
    >>> plt.show()
    """
    data = read_history(pd.DataFrame(as_pandas(returns, "returns")), index)
    if data.returns is None or (len(data.columns), len(data.indexes)) != (1, 1):
        raise ValueError("Pass one index and one series of returns, such as y['VIX'] and X['SPX'].")
    require_rows(data.n_rows, check_int("window", window) + 1, f"window={window}")
    given = check_optional_positive("periods_per_year", periods_per_year)
    periods = rows_per_year(data.dates, given)
    squares = pd.Series(data.returns[:, 0] ** 2)
    # Shifted back, so that each row has the volatility of the rows after it.
    later_variance = squares.rolling(window).mean().shift(-window).to_numpy()
    name = "index" if isinstance(data.indexes, range) else data.indexes[0]
    columns = {
        name: data.levels[:, 0],
        f"realized, next {window} rows": 100 * np.sqrt(periods * later_variance),
    }
    table = pd.DataFrame(columns)
    if data.dates is not None:
        table.index = data.dates.to_index()
    ax = prepare(ax, "Implied and later realized volatility", ylabel="% a year")
    return lines(ax, table, lw=1)


def spectrum(data: Data, *, segment: int = 256, ax: Axes = None) -> Axes:
    """Plot each series' power spectral density, by Welch's method.

    Parameters
    ----------
    data : DataFrame, Series or array
        Levels or returns, oldest first.
    segment : int, default=256
        The most rows in each of the averaged segments.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    index_against_realized : An index and the volatility that followed.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import load_vix
    >>> ax = plot.spectrum(load_vix().y)
    >>> plt.show()
    """
    from scipy.signal import welch

    table = as_table(data, "data", allow_1d=True)
    require_finite(table, "data")
    require_rows(len(table.values), 8, "a spectrum")
    length = min(check_int("segment", segment, 8), len(table.values))
    frequencies, power = welch(table.values, nperseg=length, axis=0)
    ax = prepare(ax, "Power spectrum", "frequency, in cycles per row", "spectral density")
    ax.set(xscale="log", yscale="log")
    # A log scale has no place for the frequency zero.
    return lines(ax, pd.DataFrame(power[1:], frequencies[1:], pd.Index(table.columns)))

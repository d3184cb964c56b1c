"""Plots of a two-factor term structure."""

from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._time.dates import show_label
from skdfm.term_structure import TwoFactorTermStructure
from skdfm.utils._axes import BLUE, GREEN, INK, ORANGE, Axes, legend, lines, prepare
from skdfm.utils._typing import Data


def term_structure_curve(
    model: TwoFactorTermStructure, curves: Data, date: Any = None, *, ax: Axes = None
) -> Axes:
    """Plot one date's index levels, the fitted curve through them, and its two states.

    Parameters
    ----------
    model : fitted TwoFactorTermStructure
        The model to show.
    curves : DataFrame or array of shape (n_dates, n_maturities)
        Index levels, in points.
    date : label, optional
        The row to show. By default, the last.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.term_structure.TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    term_structure_states : The two states over time.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_term_structure
    >>> from skdfm.term_structure import TwoFactorTermStructure
    >>> curves, realized = make_term_structure(random_state=0)
    >>> model = TwoFactorTermStructure("lz").fit(curves)
    >>> ax = plot.term_structure_curve(model, curves)
    >>> plt.show()
    """
    table = pd.DataFrame(as_pandas(curves, "curves"))
    if date is not None and date not in table.index:
        raise ValueError(
            f"`date` must be one of the rows, such as {table.index[-1]}; got {date!r}."
        )
    row = table.iloc[-1:] if date is None else table.loc[[date]]
    states = np.asarray(model.transform(row))
    v, m = 100 * np.sqrt(states[0])
    days = np.linspace(0, 1.1 * model.maturities_.max(), 200)
    fitted = model.inverse_transform(states, days)[0]
    ax = prepare(
        ax, f"Term structure, {show_label(row.index[0])}", "days to maturity", "index points"
    )
    handles = {
        "market": ax.scatter(model.maturities_, row.to_numpy()[0], color=INK, zorder=3),
        "fitted": ax.plot(days, fitted, color=BLUE)[0],
        "√v, the volatility now": ax.scatter([0], [v], color=ORANGE, marker="D", zorder=3),
        "√m, where it heads": ax.axhline(m, color=GREEN, linestyle="--"),
    }
    legend(ax, list(handles.values()), handles)
    return ax


def term_structure_states(model: TwoFactorTermStructure, curves: Data, *, ax: Axes = None) -> Axes:
    """Plot the two states over time, as volatilities.

    Parameters
    ----------
    model : fitted TwoFactorTermStructure
        The model to show.
    curves : DataFrame or array of shape (n_dates, n_maturities)
        Index levels, in points.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.term_structure.TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    term_structure_curve : One date's curve.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.datasets import make_term_structure
    >>> from skdfm.term_structure import TwoFactorTermStructure
    >>> curves, realized = make_term_structure(random_state=0)
    >>> model = TwoFactorTermStructure("lz").fit(curves)
    >>> ax = plot.term_structure_states(model, curves)
    >>> plt.show()
    """
    table = pd.DataFrame(as_pandas(curves, "curves"))
    volatilities = 100 * np.sqrt(np.asarray(model.transform(table)))
    states = pd.DataFrame(volatilities, table.index, ["√v", "√m"])
    return lines(prepare(ax, "Fitted states", ylabel="index points"), states, lw=1)

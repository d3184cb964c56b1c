"""Plots of the factor model, and of a search over its settings."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.utils._axes import (
    INK,
    Axes,
    colour,
    legend,
    matplotlib,
    name_ticks,
    pick,
    prepare,
    tidy_x,
)
from skdfm.utils._typing import Array


def attribution_bars(attribution: Any, *, ax: Axes = None) -> Axes:
    """Plot the sources of each series' variance. Negative ones lie to the left of zero.

    Parameters
    ----------
    attribution : DataFrame, or a fitted model with an `attribution` method
        One row a series, and one column a source. The legend leaves out one that is all 0.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.factor_model.DFVCMVolatility : Variances and covariances from the factor model.
    skdfm.forecasting.VolIndexForecaster : Index forecasts from the factor model.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import DFVCMVolatility, plot
    >>> from skdfm.datasets import make_panel
    >>> model = DFVCMVolatility().fit(make_panel(n_series=8, random_state=0).X)
    >>> ax = plot.attribution_bars(model.attribution(by_factor=True))
    >>> plt.show()
    """
    table = attribution
    if not isinstance(table, pd.DataFrame):
        table = attribution.attribution()
    ax = prepare(ax, "Sources of the next step's variance")
    handles = []
    for position, (values, starts) in enumerate(_stacks(table)):
        handles.append(ax.barh(range(len(table)), values, left=starts, color=colour(position)))
    name_ticks(ax.yaxis, table.index)
    ax.set_ylim(len(table) - 0.5, -0.5)  # the first series on top
    _name_sources(ax, handles, table)
    return ax


def attribution_over_time(attribution: pd.DataFrame, *, ax: Axes = None) -> Axes:
    """Plot the sources of one series' variance through time. Negative ones lie below zero.

    Parameters
    ----------
    attribution : DataFrame
        One row a date, and one column a source: that series' row of `attribution` at each fit.
        A source that is 0 throughout is not drawn.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    attribution_bars : Every series at one date.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import pandas as pd
    >>> from skdfm import DFVCMVolatility, plot
    >>> from skdfm.datasets import load_vix
    >>> X = load_vix().X
    >>> model = DFVCMVolatility()
    >>> by_date = {}
    >>> for date in X.index[500::100]:
    ...     by_date[date] = model.fit(X[:date]).attribution().loc["WTI"]
    >>> ax = plot.attribution_over_time(pd.DataFrame(by_date).T)
    >>> plt.show()
    """
    is_table = isinstance(attribution, pd.DataFrame) and len(attribution) > 1
    if not is_table or attribution.index.inferred_type in ("string", "mixed"):
        raise ValueError(
            "`attribution` must be a table with a row for each of two or more dates, as in "
            "`pd.DataFrame({date: model.fit(X[:date]).attribution().loc[series], ...}).T`. For "
            "every series at one date, use `attribution_bars`."
        )
    # A factor that only some of the fits have is no source in the others.
    table = attribution.sort_index().fillna(0)
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    table = table.loc[:, (table != 0).any()]
    is_shares = np.allclose(table.sum(axis=1), 1)
    ax = prepare(ax, "Sources of variance", ylabel="share" if is_shares else "variance")
    handles = []
    for position, (values, starts) in enumerate(_stacks(table)):
        style = {"color": colour(position), "linewidth": 0, "step": "mid"}
        handles.append(ax.fill_between(table.index, starts, starts + values, **style))
    ax.margins(0)
    tidy_x(ax, table.index)
    _name_sources(ax, handles, table)
    return ax


def _stacks(table: pd.DataFrame) -> Iterator[tuple[Array, Array]]:
    """Each column's values, and where they start. Two stacks grow outward from zero."""
    positive_end = np.zeros(len(table))
    negative_end = np.zeros(len(table))
    for values in table.to_numpy(dtype=float).T:
        yield values, np.where(values < 0, negative_end, positive_end)
        positive_end += np.maximum(values, 0)
        negative_end += np.minimum(values, 0)


def _name_sources(ax: Axes, handles: list[Any], table: pd.DataFrame) -> None:
    is_shown = (table != 0).any()
    handles = list(compress(handles, is_shown))
    labels = [str(name).replace("_", " ") for name in compress(table.columns, is_shown)]
    legend(ax, handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)


def factor_loadings(model: Any, *, ax: Axes = None) -> Axes:
    """Plot each standardised series' loading on each factor.

    Parameters
    ----------
    model : fitted LMDFMFactors, DFVCMVolatility or VolIndexForecaster
        The model to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.factor_model.LMDFMFactors : The factor model's common part.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import LMDFMFactors, plot
    >>> from skdfm.datasets import make_panel
    >>> data = make_panel(n_series=8, random_state=0)
    >>> model = LMDFMFactors(n_factors=3).fit(data.X)
    >>> ax = plot.factor_loadings(model)
    >>> plt.show()
    """
    check_is_fitted(model)
    factors = getattr(model, "factors_", model)
    if not hasattr(factors, "loadings_"):
        raise ValueError(f"{type(model).__name__} has no factors. Pass one of the factor model's.")
    if factors.n_factors_ == 0:
        raise ValueError("This fit has no factor to plot. To force one, pass n_factors=1.")
    loadings = np.asarray(factors.loadings_).T
    size = np.abs(loadings).max() or 1.0  # the same either way, so that white is zero
    ax = prepare(ax, "Factor loadings", ylabel="factor", grid=False)
    image = ax.imshow(loadings, cmap="RdBu_r", vmin=-size, vmax=size, aspect="auto")
    ax.figure.colorbar(image, ax=ax)
    name_ticks(ax.xaxis, factors.forecast(1).columns, rotation=90)
    name_ticks(ax.yaxis, range(len(loadings)))
    return ax


def search_scores(
    search: Any, rows: str | None = None, columns: str | None = None, *, ax: Axes = None
) -> Axes:
    """Plot a search's mean score over two of its settings, such as factors and lags.

    Parameters
    ----------
    search : fitted GridSearchCV or RandomizedSearchCV
        With several metrics, the one that its `refit` names is shown.
    rows, columns : str, optional
        The settings, as the search names them. By default the numbers of factors and of their
        lags, or else its first two. A cell holds the best score over any other setting.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.RollingOriginSplit : The folds and the scorer for a search.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skdfm import LMDFMFactors, RollingOriginSplit, plot
    >>> from skdfm.datasets import make_panel
    >>> grid = {"n_factors": [1, 3, 5], "factor_lags": [0, 1]}
    >>> search = GridSearchCV(LMDFMFactors(), grid, cv=RollingOriginSplit())
    >>> ax = plot.search_scores(search.fit(make_panel(random_state=0).X))
    >>> plt.show()
    """
    if not hasattr(search, "cv_results_"):
        raise ValueError("`search` has no `cv_results_`. Pass a GridSearchCV after its `fit`.")
    candidates = search.cv_results_["params"]
    rows, columns = _choose_settings(candidates, rows, columns)
    row_labels = _values_as_text(candidates, rows)
    column_labels = _values_as_text(candidates, columns)
    by_cell = pd.Series(_mean_scores(search)).groupby([row_labels, column_labels]).max()
    table = by_cell.unstack().loc[_in_order(row_labels), _in_order(column_labels)]

    xlabel = columns.split("__")[-1]
    ylabel = rows.split("__")[-1]
    ax = prepare(ax, "Mean test score (higher is better)", xlabel, ylabel, grid=False)
    shades = matplotlib("pyplot").get_cmap("Blues")(np.linspace(0.05, 0.6, 64))  # light, for text
    ax.imshow(table, cmap=matplotlib("colors").ListedColormap(shades), aspect="auto")
    best = table.max(axis=None)
    for (row, column), score in np.ndenumerate(table):
        if not np.isnan(score):
            weight = "bold" if score == best else "normal"
            ax.text(column, row, f"{score:.4g}", color=INK, weight=weight, ha="center", va="center")
    name_ticks(ax.xaxis, table.columns)
    name_ticks(ax.yaxis, table.index)
    return ax


def _values_as_text(candidates: list[dict[str, Any]], name: str) -> Array:
    """Each candidate's value of a setting, which may be None or an estimator."""
    return np.array([str(candidate.get(name, "default")) for candidate in candidates])


def _in_order(labels: Array) -> list[str]:
    """Each label once: whole numbers ascending, and any others as they come."""
    distinct = list(dict.fromkeys(labels.tolist()))
    if all(label.isdecimal() for label in distinct):
        return sorted(distinct, key=int)
    return distinct


def _choose_settings(
    candidates: list[dict[str, Any]], rows: str | None, columns: str | None
) -> tuple[str, str]:
    names = sorted(set().union(*candidates))
    if len(names) < 2 or (rows is not None and rows == columns):
        raise ValueError(f"This plot needs two different settings, and the search has {names}.")
    # The number of factors comes first, and then that of their lags.
    names.sort(key=lambda name: (not name.endswith("n_factors"), not name.endswith("factor_lags")))
    rows = pick("rows", rows, [name for name in names if name != columns])
    columns = pick("columns", columns, [name for name in names if name != rows])
    return str(rows), str(columns)


def _mean_scores(search: Any) -> Array:
    for metric in ("score", getattr(search, "refit", None)):
        if f"mean_test_{metric}" in search.cv_results_:
            return search.cv_results_[f"mean_test_{metric}"]
    raise ValueError("The search has several metrics. Name the one to show in its `refit`.")

"""Plots of a post-shock forecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm.post_shock import PostShockForecaster
from skdfm.utils._axes import BLUE, INK, Axes, colour, legend, matplotlib, name_ticks, prepare
from skdfm.utils._settings import check_int


def _donor_bars(ax: Axes, by_donor: pd.Series) -> Axes:
    bars = ax.bar(range(len(by_donor)), by_donor.to_numpy(), color=BLUE)
    ax.bar_label(bars, fmt="%.3g")
    name_ticks(ax.xaxis, by_donor.index)
    return ax


def shock_weights(model: PostShockForecaster, *, ax: Axes = None) -> Axes:
    """Plot each donor's weight.

    Parameters
    ----------
    model : fitted PostShockForecaster
        The model to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.post_shock.PostShockForecaster : The variance after news, from similar past news.
    post_shock_figure : The weights, effects and forecasts together.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.post_shock import PostShockForecaster, simulate
    >>> data = simulate(random_state=0)
    >>> model = PostShockForecaster().fit(data.target, data.donors)
    >>> ax = plot.shock_weights(model)
    >>> plt.show()
    """
    check_is_fitted(model, "weights_")
    return _donor_bars(prepare(ax, "Weights", "donor"), model.weights_)


def shock_effects(model: PostShockForecaster, *, ax: Axes = None) -> Axes:
    """Plot each donor's shock effect.

    Parameters
    ----------
    model : fitted PostShockForecaster
        The model to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.post_shock.PostShockForecaster : The variance after news, from similar past news.
    post_shock_figure : The weights, effects and forecasts together.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.post_shock import PostShockForecaster, simulate
    >>> data = simulate(random_state=0)
    >>> model = PostShockForecaster().fit(data.target, data.donors)
    >>> ax = plot.shock_effects(model)
    >>> plt.show()
    """
    check_is_fitted(model, "shock_effects_")
    return _donor_bars(prepare(ax, "Shock effects", "donor", "variance"), model.shock_effects_)


def shock_forecasts(
    model: PostShockForecaster,
    horizon: int = 1,
    *,
    truth: Any = None,
    history: int = 60,
    ax: Axes = None,
) -> Axes:
    """Plot the target's fitted variance, and the three forecasts.

    Parameters
    ----------
    model : fitted PostShockForecaster
        The model to show.
    horizon : int, default=1
        The number of steps.
    truth : float or array, optional
        The variances that came to pass, from step 1.
    history : int, default=60
        The number of past days to show.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.post_shock.PostShockForecaster : The variance after news, from similar past news.
    post_shock_figure : The weights, effects and forecasts together.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.post_shock import PostShockForecaster, simulate
    >>> data = simulate(random_state=0)
    >>> model = PostShockForecaster().fit(data.target, data.donors)
    >>> ax = plot.shock_forecasts(model, horizon=5)
    >>> plt.show()
    """
    forecasts = model.forecast(horizon)
    history = check_int("history", history)
    past = model.variance_.to_numpy()[-history:]
    ax = prepare(ax, "Forecasts", "days after the last close", "variance")
    handles = {"fitted": ax.plot(range(1 - len(past), 1), past, color=INK)[0]}
    for position, (method, path) in enumerate(forecasts.items()):
        label = method.replace("_", " ")
        handles[label] = ax.plot(path.index, path.to_numpy(), "o-", color=colour(position))[0]
    if truth is not None:
        steps = 1 + np.arange(np.size(truth))
        handles["truth"] = ax.plot(steps, np.ravel(truth), "x", color=INK, ms=9)[0]
    legend(ax, list(handles.values()), handles, loc="upper left")
    return ax


def post_shock_figure(
    model: PostShockForecaster,
    horizon: int = 1,
    *,
    truth: Any = None,
    ax: Sequence[Axes] | None = None,
) -> Sequence[Axes]:
    """Plot the weights, the effects and the forecasts side by side.

    Parameters
    ----------
    model, horizon, truth
        As in `shock_forecasts`.
    ax : three matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    The three Axes

    See Also
    --------
    skdfm.post_shock.PostShockForecaster : The variance after news, from similar past news.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import plot
    >>> from skdfm.post_shock import PostShockForecaster, simulate
    >>> data = simulate(random_state=0)
    >>> model = PostShockForecaster().fit(data.target, data.donors)
    >>> axes = plot.post_shock_figure(model)
    >>> plt.show()
    """
    if ax is None:
        _, ax = matplotlib("pyplot").subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    if np.shape(ax) != (3,):
        raise ValueError("`ax` must be three Axes, as from `subplots(1, 3)`.")
    shock_weights(model, ax=ax[0])
    shock_effects(model, ax=ax[1])
    shock_forecasts(model, horizon, truth=truth, ax=ax[2])
    return ax

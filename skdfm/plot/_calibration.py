"""Whether a backtest's bands and chances meant what they said."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from skdfm.model_selection import BacktestResult
from skdfm.utils._axes import GREY, Axes, colour, legend, matplotlib, pick, prepare
from skdfm.utils._settings import check_int


@dataclass(frozen=True)
class _Curve:
    label: str
    #: The share that was seen, indexed by the probability that was said.
    seen: pd.Series
    marker: str


def calibration(
    result: BacktestResult,
    model: Any = None,
    *,
    step: int | None = None,
    n_groups: int = 5,
    ax: Axes = None,
) -> Axes:
    """Plot what was said against what was seen. A calibrated model lies on the diagonal.

    Circles are quantiles, against the share of outcomes at or below each. Squares are the chances
    of the backtest's `moves`, in groups of like size, against how often the move then happened.
    All the indexes are pooled.

    Parameters
    ----------
    result : BacktestResult
        What `skdfm.model_selection.backtest` returned.
    model : label, optional
        By default, every model that has quantiles or chances.
    step : int, optional
        By default, the last.
    n_groups : int, default=5
        The number of groups of each move's chances, each with as many forecasts.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.model_selection.backtest : Judge forecasters from many past dates.
    forecast_fan : A forecast and its bands.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import PretrainedHARForecaster, RollingOriginSplit, backtest, plot
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> cv = RollingOriginSplit(horizon=10, stride=5, start="2016-01-01")
    >>> result = backtest(PretrainedHARForecaster(), None, data.y, cv, moves=[0.2])
    >>> ax = plot.calibration(result, step=10)
    >>> plt.show()
    """
    n_groups = check_int("n_groups", n_groups)
    last_step_first = result.steps.tolist()[::-1]
    step = pick("step", step, last_step_first)
    names = result.models.tolist()
    if model is not None:
        names = [pick("model", model, names)]

    table = result.forecasts[result.forecasts["step"] == step]
    curves = []
    for name in names:
        rows = table[table["model"] == name].dropna(axis=1, how="all")
        prefix = f"{name}: " if len(result.models) > 1 else ""
        by_quantile = _shares_below(rows)
        if len(by_quantile) > 0:
            curves.append(_Curve(f"{prefix}quantiles", by_quantile, "o"))
        for column in rows.filter(regex="^p_"):
            by_chance = _shares_happened(rows, column, n_groups)
            curves.append(_Curve(f"{prefix}{_describe(column)}", by_chance, "s"))
    if not curves:
        raise ValueError(
            f"{names} gave no quantiles or chances. Backtest PretrainedHARForecaster, or wrap a "
            "model in QuantileForecaster."
        )

    ax = prepare(ax, f"Calibration at step {step}", "forecast probability", "observed frequency")
    ax.axline((0, 0), (1, 1), color=GREY, lw=1, ls="--")
    handles = []
    for position, curve in enumerate(curves):
        style = {"color": colour(position), "marker": curve.marker, "clip_on": False}
        handles += ax.plot(curve.seen.index, curve.seen.to_numpy(), **style)
    legend(ax, handles, [curve.label for curve in curves], loc="upper left")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(matplotlib("ticker").PercentFormatter(1))
    return ax


def _shares_below(rows: pd.DataFrame) -> pd.Series:
    """The share of outcomes at or below each quantile, by its probability."""
    shares = {}
    for column in rows.filter(regex="^q"):
        known = rows.dropna(subset=column)
        shares[float(column[1:])] = (known["actual"] <= known[column]).mean()
    return pd.Series(shares, dtype=float).sort_index()


def _shares_happened(rows: pd.DataFrame, column: str, n_groups: int) -> pd.Series:
    """How often the move happened in each group of chances, by the group's mean chance."""
    pairs = rows.reindex(columns=[column, column.replace("p_", "seen_")]).dropna()
    pairs.columns = ["said", "seen"]
    # Equal chances share a rank, so they stay in one group.
    groups = (pairs["said"].rank(method="min") - 1) * n_groups // len(pairs)
    return pairs.groupby(groups).mean().set_index("said")["seen"]


def _describe(column: str) -> str:
    _, direction, size = column.split("_")
    return f"chance of a {100 * float(size):g}% {direction}"

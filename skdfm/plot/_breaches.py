"""A risk backtest's returns against their value at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from skdfm.utils._axes import Axes, breach_marks, pick, prepare

if TYPE_CHECKING:
    from skdfm.risk import RiskBacktestResult


def value_at_risk_breaches(
    result: RiskBacktestResult,
    model: Any = None,
    *,
    series: Any = None,
    level: float | None = None,
    ax: Axes = None,
) -> Axes:
    """Plot one series' returns against a model's value at risk, and mark the breaches.

    Parameters
    ----------
    result : RiskBacktestResult
        What `skdfm.risk.backtest_risk` returned.
    model, series : label, optional
        By default, the first.
    level : float, optional
        One of the backtest's `levels`. By default, the first.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes

    See Also
    --------
    skdfm.risk.backtest_risk : Judges forecasts of risk from many past dates.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from skdfm import PretrainedVolatility, RollingOriginSplit, plot
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.risk import backtest_risk
    >>> cv = RollingOriginSplit(horizon=1, start="2016-01-01")
    >>> result = backtest_risk(PretrainedVolatility(), load_vix().X, cv)
    >>> ax = plot.value_at_risk_breaches(result, series="SP500")
    >>> plt.show()
    """
    if not result.levels:
        raise ValueError("This backtest has no value at risk. Run it with `levels`.")
    table = result.forecasts
    model = pick("model", model, result.models.tolist())
    series = pick("series", series, table["series"].unique().tolist())
    level = pick("level", level, result.levels)
    rows = table[table["model"].isin([model]) & table["series"].isin([series])].set_index("date")

    title = f"{series}: {100 * level:g}% value at risk by {model}"
    ylabel = "return" if result.horizon == 1 else f"return over {result.horizon} rows"
    ax = prepare(ax, title, "date" if rows.index.dtype.kind == "M" else "row", ylabel)
    return breach_marks(ax, rows["return"], rows[f"value_at_risk_{level}"], level)

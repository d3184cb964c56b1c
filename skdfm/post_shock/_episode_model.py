"""One episode's variance model, from its checked data to estimates in its own units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._time.dates import show_label
from skdfm.post_shock._episode import Episode, require_known
from skdfm.post_shock._garch_kernel import GarchFit, fit_garch
from skdfm.post_shock._realized_kernel import RealizedFit, fit_realized
from skdfm.utils._listing import counted
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class EpisodeModel:
    """The kernels fit standardised returns, so their variances are multiples of `unit`."""

    fit: GarchFit | RealizedFit
    #: The sample variance of the returns before the news.
    unit: float
    #: The standardised returns before the news.
    returns: Array
    #: The estimates by name, in the returns' own units.
    params: dict[str, float]

    def forecast(self, effects: Array) -> Array:
        """The coming variances, with a shock's effect on each. Both are in the returns' units."""
        return self.unit * self.fit.forecast(effects / self.unit)


def is_after(day: object, target: Episode) -> bool:
    """Whether a day is known to lie after a target's origin. Rows without dates show nothing."""
    are_dated = isinstance(day, pd.Timestamp) and isinstance(target.last_date, pd.Timestamp)
    return are_dated and day > target.last_date


def later_returns(episode: Episode, n_days: int) -> pd.Series:
    """The returns on the first days after the news."""
    returns = episode.later_returns.iloc[:n_days]
    if len(returns) < n_days:
        raise ValueError(
            f"It needs {counted(n_days, 'return')} after {show_label(episode.last_date)}, "
            f"for its shock, and has {len(returns)}. Pass a longer history."
        )
    require_known(returns, "returns")
    return returns


def shock_returns(donor: Episode, target: Episode, shock_length: int) -> Array:
    """A donor's returns on the days of its shock, which must be known at the target's origin."""
    shock = later_returns(donor, shock_length)
    if is_after(shock.index[-1], target):
        raise ValueError(
            f"Its shock on {show_label(shock.index[-1])} lies after the target's origin "
            f"{show_label(target.last_date)}, so it could not have been known. Leave it out."
        )
    return np.asarray(shock, dtype=np.float64)


def garch_model(
    episode: Episode, shock: Array, order: tuple[int, int], asymmetric: bool
) -> EpisodeModel:
    """GARCH, with the episode's `exog` as regressors where it has any."""
    returns, unit = _standardise(episode, shock)
    n_before = len(episode.returns)
    exog = _read_exog(episode, len(returns))
    # Each regressor is divided by its mean before the news, unless it was zero throughout.
    exog_units = np.where(exog[:n_before].any(axis=0), exog[:n_before].mean(axis=0), 1.0)
    square_lags, variance_lags = order
    fit = fit_garch(returns, exog / exog_units, square_lags, variance_lags, asymmetric, len(shock))

    params = {"omega": fit.omega * unit, **fit.coefficients()}
    if episode.exog is not None:
        for name, delta in zip(episode.exog, fit.delta * unit / exog_units, strict=True):
            params[f"delta_{name}"] = delta
    return EpisodeModel(fit, unit, returns[:n_before], params)


def realized_garch_model(episode: Episode, shock: Array) -> EpisodeModel:
    """Realized GARCH, on the episode's `realized` variances."""
    returns, unit = _standardise(episode, shock)
    fit = fit_realized(returns, _read_realized(episode, len(returns)), len(shock))
    return EpisodeModel(fit, unit, returns[: len(episode.returns)], fit.coefficients())


def _standardise(episode: Episode, shock: Array) -> tuple[Array, float]:
    """The returns through the shock, by the mean and variance before it; and that variance."""
    before = episode.returns.to_numpy()
    variance = float(before.var())
    return (np.append(before, shock) - before.mean()) / np.sqrt(variance), variance


def _read_exog(episode: Episode, n_rows: int) -> Array:
    if episode.exog is None:
        return np.empty((n_rows, 0))
    exog = episode.exog.iloc[:n_rows]
    require_known(exog, "exog")
    if (exog < 0).any(axis=None):
        raise ValueError("`exog` is negative, and could make a variance so. Pass variances.")
    return exog.to_numpy()


def _read_realized(episode: Episode, n_rows: int) -> Array:
    if episode.realized is None:
        raise ValueError("Realized GARCH needs `realized=` in `Episode.from_history`.")
    if episode.exog is not None:
        raise ValueError("Realized GARCH takes no `exog`. Leave it out, or use base='garch'.")
    realized = episode.realized.iloc[:n_rows]
    require_known(realized, "realized")
    if realized.min() <= 0:
        date = show_label(realized.idxmin())
        raise ValueError(f"`realized` is not positive on {date}. Correct it.")
    return realized.to_numpy()

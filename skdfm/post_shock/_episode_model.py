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


def shock_returns(donor: Episode, target: Episode, shock_length: int) -> Array:
    """A donor's returns on the days of its shock, which must be known at the target's origin."""
    shock = donor.later_returns.iloc[:shock_length]
    if len(shock) < shock_length:
        raise ValueError(
            f"It needs {counted(shock_length, 'return')} after {show_label(donor.last_date)}, "
            f"for its shock, and has {len(shock)}. Pass a longer history."
        )
    donor_is_dated = isinstance(donor.last_date, pd.Timestamp)
    target_is_dated = isinstance(target.last_date, pd.Timestamp)
    if donor_is_dated and target_is_dated and shock.index[-1] > target.last_date:
        raise ValueError(
            f"Its shock on {show_label(shock.index[-1])} lies after the target's origin "
            f"{show_label(target.last_date)}, so it could not have been known. Leave it out."
        )
    require_known(shock, "returns")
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

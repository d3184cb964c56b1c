"""What the kernels take and give: p series, T rows, o origins, h steps and l levels."""

import math
from dataclasses import dataclass

import numpy as np

from skdfm.utils._typing import Array

#: After so many, a mean's weights add up to 1 in every digit.
_SETTLED_HALF_LIVES = 54


@dataclass(frozen=True)
class OwnRows:
    """Each series' own returns, oldest first and without holes. NaN pads a short one's end.

    So position t of every series has t returns before it, and one pass serves them all.
    """

    #: (p, T). No series starts with 0.
    returns: Array
    periods_per_year: float
    #: On the same rows, (p, T), with NaN where they are not known.
    ranges: Array | None = None
    implied: Array | None = None
    #: Whether `implied` is one market's index, rather than each series' own.
    is_market_index: bool = False
    #: Whether the returns are those of a short position, which rises as its market falls.
    is_short: bool = False
    #: Each session's realized variance, as `ranges` is laid out.
    realized: Array | None = None


@dataclass(frozen=True)
class RiskForecast:
    """What a model expects after each origin."""

    #: Of each single step, (p, o, h).
    variances: Array
    #: Of the loss over all h steps, (p, o, l).
    value_at_risk: Array
    expected_shortfall: Array

    @classmethod
    def scaled(cls, variances: Array, quantiles: Array, shortfalls: Array) -> "RiskForecast":
        """From the two measures of a loss whose variance is 1."""
        deviation = np.sqrt(variances.sum(axis=2, keepdims=True))
        return cls(variances, deviation * quantiles, deviation * shortfalls)


@dataclass(frozen=True)
class RiskTotals:
    """The same for the sum of the steps. It alone knows how one array holds all three."""

    #: (p, o, 1 + 2 l), so that a walk can fill, mask and join them together.
    values: Array

    @classmethod
    def of(cls, forecast: RiskForecast) -> "RiskTotals":
        """Add up a forecast's steps."""
        variance = forecast.variances.sum(axis=2, keepdims=True)
        parts = [variance, forecast.value_at_risk, forecast.expected_shortfall]
        return cls(np.concatenate(parts, axis=2))

    def widened(self, variance: Array) -> "RiskTotals":
        """With more variance, (p, o), and losses of the same shape."""
        growth = 1 + np.divide(
            variance, self.variance, out=np.zeros_like(variance), where=self.variance > 0
        )
        values = self.values * np.sqrt(growth)[..., None]
        values[..., 0] = self.variance * growth
        return RiskTotals(values)

    @staticmethod
    def count(n_levels: int) -> int:
        """How many numbers an origin has."""
        return 1 + 2 * n_levels

    @property
    def _n_levels(self) -> int:
        return self.values.shape[2] // 2

    @property
    def variance(self) -> Array:
        """(p, o)."""
        return self.values[..., 0]

    @property
    def value_at_risk(self) -> Array:
        """(p, o, l)."""
        return self.values[..., 1 : 1 + self._n_levels]

    @property
    def expected_shortfall(self) -> Array:
        """(p, o, l)."""
        return self.values[..., 1 + self._n_levels :]


def pack(values: Array, is_kept: Array) -> Array:
    """Move each series' kept values to its start, (p, T)."""
    if is_kept.all():
        return np.ascontiguousarray(values)
    packed = np.full(values.shape, np.nan)
    packed[np.arange(values.shape[1]) < is_kept.sum(axis=1, keepdims=True)] = values[is_kept]
    return packed


def at(values: Array, positions: Array) -> Array:
    """Each series' values, (p, T), at positions of its own, (p, o) or (p, o, h)."""
    series = np.arange(len(values)).reshape(-1, *[1] * (positions.ndim - 1))
    return values[series, positions]


def lagged(values: Array, first: float) -> Array:
    """Each row's value of the row before."""
    result = np.empty_like(values)
    result[:, 0] = first
    result[:, 1:] = values[:, :-1]
    return result


def running_mean(values: Array) -> Array:
    """The mean of all the values up to each row."""
    return np.cumsum(values, axis=1) / np.arange(1.0, values.shape[1] + 1)


def ewma(values: Array, half_life: float) -> Array:
    """The exponentially weighted mean up to each row, with weights that add up to 1."""
    from scipy.signal import lfilter

    log_decay = -np.log(2) / half_life
    decay = np.exp(log_decay)
    means = lfilter([1 - decay], [1, -decay], values)
    early = means[:, : math.ceil(_SETTLED_HALF_LIVES * half_life)]
    early /= -np.expm1(log_decay * np.arange(1, early.shape[1] + 1))
    return means


def ewma_of_known(values: Array, half_life: float) -> Array:
    """The same, of the values that are known. NaN on the rows that are not known themselves."""
    is_known = ~np.isnan(values)
    if is_known.all():
        return ewma(values, half_life)
    sums = ewma(np.where(is_known, values, 0.0), half_life)
    return sums / np.where(is_known, ewma(is_known.astype(float), half_life), np.nan)

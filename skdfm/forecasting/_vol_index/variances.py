"""The underlyings' variances, and how each method turns them into a change of the index."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from skdfm._data.table import Table
from skdfm.factor_model._adaptive import AdaptiveVariances
from skdfm.factor_model._dfvcm_kernel import VarianceFit, shares
from skdfm.factor_model._explosion import warn_if_explosive
from skdfm.forecasting._vol_index.qar_kernel import QARFit, fit_qar
from skdfm.utils._typing import Array

#: A squared index moves by this power of the month's variance. Under 1, it shrinks toward flat.
_ELASTICITY = 0.75


@dataclass(frozen=True)
class PaperVariances:
    """One fit of the paper's model. What only some methods need is computed on demand."""

    fit: VarianceFit
    #: The rows that it was estimated from.
    returns: Table
    max_radius: float | None

    @cached_property
    def _past_variances(self) -> Array:
        return self.fit.past_variances()

    @cached_property
    def qar(self) -> QARFit:
        """The quadratic autoregressions."""
        return fit_qar(self.fit, self._past_variances)

    def anchor(self) -> Array:
        """What the squared index at the origin is a multiple of: σ²(t), (h,)."""
        return self._past_variances[0]

    def ratios(self, horizon: int) -> Array:
        """σ²(t + s) / σ²(t) of Eqs. 6.2 and 6.3, (horizon, h)."""
        variances = self.fit.forecast_variances(horizon)
        warn_if_explosive(variances, self.max_radius)
        return _over(variances, self.anchor())

    def first_shares(self) -> Array:
        """The five sources' shares at step 1, (h, 5)."""
        return self.qar.sources


@dataclass(frozen=True)
class ForwardVariances:
    """V(s), the mean adaptive variance of the month after step s, which is what an index prices."""

    #: Its rows run up to the origin.
    fit: AdaptiveVariances
    #: The rows that it was estimated from.
    returns: Table

    @property
    def _month(self) -> int:
        return max(round(self.fit.periods_per_year / 12), 1)

    def _priced(self, horizon: int) -> Array:
        """V(s) to the power of the elasticity, for s from 0, (horizon + 1, h)."""
        variances = self.fit.forecast_variances(horizon + self._month)
        months = np.lib.stride_tricks.sliding_window_view(variances, self._month, axis=0)
        return months.mean(axis=2) ** _ELASTICITY

    def anchor(self) -> Array:
        """What the squared index at the origin is a multiple of, (h,)."""
        return self._priced(0)[0]

    def ratios(self, horizon: int) -> Array:
        """Each step's squared index over the origin's, (horizon, h)."""
        priced = self._priced(horizon)
        return _over(priced[1:], priced[0])

    def first_shares(self) -> Array:
        """The five sources' shares of V(1), (h, 5)."""
        return shares(self.fit.sources(steps=slice(1, 1 + self._month)))


def _over(later: Array, now: Array) -> Array:
    """The ratios, which are 1 for a constant underlying."""
    return np.divide(later, now, out=np.ones_like(later), where=now > 0)

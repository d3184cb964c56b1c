"""UVF and QAR as the paper has them, on its variances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from skdfm._core.history import History, returns_table
from skdfm._data.table import Table
from skdfm.factor_model._dfvcm_kernel import N_COMMON_SOURCES, VarianceFit, shares
from skdfm.forecasting._vol_index.clip import Limits
from skdfm.forecasting._vol_index.qar_kernel import (
    QARFit,
    fit_qar,
    forecast_qar,
    qar_by_factor,
    qar_constants,
    qar_sources,
)
from skdfm.forecasting._vol_index.settings import VolIndexSettings
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn


@dataclass(frozen=True)
class PaperMethods:
    """One fit of the paper's model, at an origin. What only QAR needs is computed on demand."""

    settings: VolIndexSettings
    fit: VarianceFit
    #: The rows that it was estimated from.
    returns: Table
    #: The levels that the forecast starts from, (h, r + 1), the newest first. UVF reads one.
    recent: Array

    @classmethod
    def estimate(cls, history: History, settings: VolIndexSettings) -> Self:
        """Fit the variance model of the underlyings."""
        factor_model = settings.factor_model
        columns = np.array(settings.underlying_columns)
        returns = returns_table(history)
        rows = factor_model.window_rows(returns)
        factor_model.require_series(rows, returns.columns, columns)

        fit = factor_model.fit_variances(rows, columns)
        if fit.n_lags == 0 and factor_model.factor_lags is None:
            warn(
                "The paper's variances move only through their lags, and the data show none, so "
                "the forecast is flat. For the paper's model, pass "
                "`**skdfm.factor_model.PAPER_SETTINGS`.",
                UserWarning,
            )
        recent = _recent_levels(history, settings, fit)
        return cls(settings, fit, returns, recent)

    def moved_to(self, history: History) -> Self:
        """The same variances, anchored to a later origin's levels."""
        return replace(self, recent=_recent_levels(history, self.settings, self.fit))

    @cached_property
    def _past_variances(self) -> Array:
        return self.fit.past_variances()

    @cached_property
    def _qar(self) -> QARFit:
        return fit_qar(self.fit, self._past_variances)

    def _qar_constants(self) -> tuple[Array, Array]:
        return qar_constants(self._qar, self.recent, self.settings.factor_model.max_radius)

    def paths(self, horizon: int, limits: Limits) -> list[Array]:
        """The levels by Eq. 6.3, by Eqs. 6.11 to 6.13, or by both; each is (horizon, h)."""
        paths = []
        if self.settings.uses_uvf:
            variances = self.fit.forecast_variances(horizon)
            now = self._past_variances[0]
            # A constant underlying gives the flat forecast.
            ratios = np.divide(variances, now, out=np.ones_like(variances), where=now > 0)
            paths.append(limits.hold(self.recent[:, 0] * np.sqrt(ratios)))
        if self.settings.uses_qar:
            alpha, beta = self._qar_constants()
            paths.append(
                forecast_qar(self._qar.coefs, alpha, beta, self.recent, limits.low, limits.high)
            )
        return paths

    def constants(self) -> tuple[Array, Array]:
        """α and β: Eqs. 6.9 and 6.10, or zero and Eq. 6.2."""
        if self.settings.uses_qar:
            return self._qar_constants()
        return uvf_constants(self.recent[:, 0], self._past_variances[0])

    def qar_coefs(self) -> Array:
        """The sum of Eqs. 5.8 and 5.9."""
        return self._qar.coefs.copy()

    def first_shares(self, by_factor: bool) -> list[Array]:
        """The sources' shares in the first step of each of the `paths`: Eqs. 5.11 and 8.4."""
        by_method = []
        if self.settings.uses_uvf:
            by_method.append(shares(self.fit.source_terms().join(self.fit.loadings**2, by_factor)))
        if self.settings.uses_qar:
            alpha, beta = self._qar_constants()
            sources = qar_sources(self._qar, alpha, beta, self.recent)
            if by_factor:
                common = qar_by_factor(self.fit, self._past_variances, beta, self.recent)
                is_floored = ~sources[:, :-1].any(axis=1)
                common[is_floored] = 0.0
                sources = np.hstack([common, sources[:, N_COMMON_SOURCES:]])
            by_method.append(shares(sources))
        return by_method


def uvf_constants(levels: Array, variances: Array) -> tuple[Array, Array]:
    """α and β of Eq. 6.2. With a constant underlying, α alone gives the flat forecast."""
    alpha = levels**2 * (variances == 0)
    beta = levels**2 / np.where(variances > 0, variances, np.inf)
    return alpha, beta


def _recent_levels(history: History, settings: VolIndexSettings, fit: VarianceFit) -> Array:
    """Too short a history is refused now, before the state is taken on."""
    n_lags = fit.n_lags if settings.uses_qar else 0
    return history.last_levels(n_lags + 1)[::-1].T

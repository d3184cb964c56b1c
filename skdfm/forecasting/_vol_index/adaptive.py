"""UVF, QAR and the forward method on adaptive variances."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skdfm._core.history import History, returns_table
from skdfm._core.series import real_levels
from skdfm._data.pretraining import is_learned_spacing, nearest_spacing
from skdfm._data.table import Table
from skdfm.factor_model._adaptive.parts import AdaptiveVariances, fit_adaptive
from skdfm.factor_model._dfvcm_kernel import shares
from skdfm.forecasting._vol_index.clip import Limits
from skdfm.forecasting._vol_index.paper import uvf_constants
from skdfm.forecasting._vol_index.reversion_kernel import (
    ELASTICITY,
    Autoregression,
    fit_autoregression,
    follow_variances,
    revert_multiplier,
    weekday_changes,
)
from skdfm.forecasting._vol_index.settings import VolIndexSettings
from skdfm.utils._typing import Array

#: The rows that say what is usual, and the more that a weekly pattern needs to show.
_PAST_ROWS = 252
_WEEKDAY_ROWS = 1000


@dataclass(frozen=True)
class AdaptiveMethods:
    """The underlyings' adaptive variances and the indexes' past, both up to an origin."""

    settings: VolIndexSettings
    fit: AdaptiveVariances
    #: The rows that it was estimated from. Those of `fit` run on to the origin.
    returns: Table
    #: (T, h), with NaN before an index starts, and in a long gap.
    levels: Array
    #: Those rows' days of the week. None unless they are dated, and daily.
    weekdays: Array | None

    @classmethod
    def estimate(cls, history: History, settings: VolIndexSettings) -> Self:
        """Fit the variance model of the underlyings."""
        columns = np.array(settings.underlying_columns)
        fit = fit_adaptive(returns_table(history), settings.factor_model, columns)
        return cls._at(history, settings, fit, fit.returns)

    def moved_to(self, history: History) -> Self:
        """The same estimates, with the variances and levels of a later origin."""
        fit = self.fit.moved_to(returns_table(history))
        return self._at(history, self.settings, fit, self.returns)

    @classmethod
    def _at(
        cls, history: History, settings: VolIndexSettings, fit: AdaptiveVariances, returns: Table
    ) -> Self:
        if not settings.reads_past_levels:
            return cls(settings, fit, returns, history.levels[-1:], weekdays=None)
        levels = real_levels(history, _WEEKDAY_ROWS).levels
        spacing = fit.periods_per_year
        is_daily = is_learned_spacing(spacing) and nearest_spacing(spacing) == "daily"
        weekdays = None
        if is_daily and history.dates is not None:
            weekdays = history.dates[-len(levels) :].weekdays()
        return cls(settings, fit, returns, levels, weekdays)

    @property
    def _is_live(self) -> Array:
        """Which indexes have an underlying that is not constant. The others stay flat."""
        return self.fit.factors.scale[self.fit.columns] > 0

    def _past_and_coming(self, horizon: int) -> tuple[Array, Array, Array]:
        """x and v on the past rows, and v after each step, as the kernels name them."""
        x = np.log(self.levels[-_PAST_ROWS:])
        past, coming = self.fit.months_ahead(len(x), horizon)
        return x, _log_volatility(past), _log_volatility(coming)

    def _autoregression(self) -> Autoregression:
        x, v, _ = self._past_and_coming(0)
        persistence, target = fit_autoregression(x, v, self.fit.periods_per_year)
        return Autoregression(persistence * self._is_live, np.where(self._is_live, target, 1.0))

    def paths(self, horizon: int, limits: Limits) -> list[Array]:
        """The levels by UVF, by QAR, or by both; each is (horizon, h)."""
        periods_per_year = self.fit.periods_per_year
        x, v, v_ahead = self._past_and_coming(horizon)
        by_method = []
        if self.settings.uses_uvf:
            reversion = revert_multiplier(x, v, horizon, periods_per_year)
            by_method.append(follow_variances(v, v_ahead) + reversion)
        if self.settings.uses_qar:
            by_method.append(fit_autoregression(x, v, periods_per_year).changes(horizon))

        weekly_pattern = np.zeros_like(v_ahead)
        if self.weekdays is not None:
            weekly_pattern = weekday_changes(np.log(self.levels), self.weekdays, horizon)
        limits = limits.widening()
        paths = []
        for changes in by_method:
            ratios = np.where(self._is_live, np.exp(changes + weekly_pattern), 1.0)
            paths.append(limits.hold(self.levels[-1] * ratios))
        return paths

    def constants(self) -> tuple[Array, Array]:
        """α and β of Eq. 6.6; or zero and the multiplier at the origin, as in Eq. 6.2."""
        if not self.settings.uses_qar:
            months, _ = self.fit.months_ahead(1, 0)
            return uvf_constants(self.levels[-1], months[-1] ** ELASTICITY)
        persistence, target = self._autoregression()
        return (1 - persistence) * target * self.levels[-1] ** 2, self._is_live.astype(float)

    def qar_coefs(self) -> Array:
        """The one coefficient of each index's autoregression, (h, 1, 1)."""
        return self._autoregression().persistence[:, None, None]

    def first_shares(self, by_factor: bool) -> list[Array]:
        """The sources' shares in the first step of each of the `paths`.

        UVF's are those of the month's variance after that step. QAR splits its lag's term so too,
        and counts α as prediction error, as Eq. 8.4 does.
        """
        terms = self.fit.source_terms(steps=slice(1, 1 + self.fit.month))
        of_variance = shares(terms.join(self.fit.loadings**2, by_factor))
        by_method = []
        if self.settings.uses_uvf:
            by_method.append(of_variance)
        if self.settings.uses_qar:
            persistence, target = self._autoregression()
            sources = persistence[:, None] * of_variance
            sources[:, -1] += (1 - persistence) * target
            by_method.append(shares(sources))
        return by_method


def _log_volatility(variances: Array) -> Array:
    """NaN where an underlying had been constant."""
    return np.log(np.where(variances > 0, variances, np.nan)) / 2

"""The factor model's settings, checked once and then read by the estimators and hot loops."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skdfm._data.table import Names, Table, require_finite, warn_if_prices
from skdfm.factor_model._dfvcm_kernel import VarianceFit, idiosyncratic_part
from skdfm.factor_model._lmdfm_kernel import FactorFit, count_factors, fit_factors
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, fit_idiosyncratic
from skdfm.utils._settings import (
    check_choice,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._typing import Array

#: The orders of a part that an estimator lacks: LMDFMFactors has no idiosyncratic lags.
_ABSENT = 0
_SMALLEST_WINDOW = 3
#: As `n_factors`: let an information criterion choose at each fit.
_AUTO = "auto"


@dataclass(frozen=True, kw_only=True)
class FactorModelSettings:
    """The checked settings of any of the factor model's estimators."""

    window: int | None
    max_radius: float | None
    n_factors: int | str
    factor_lags: int
    sign: str
    spectral_rank: int | None
    n_components: int | Array
    idio_lags: int | Array
    is_adaptive: bool
    periods_per_year: float | None
    #: The rows that must precede the window.
    n_lag_rows: int
    #: The settings that decide how many rows are needed, in words.
    summary: str

    @classmethod
    def read(
        cls, estimator: Any, columns: Names, *, per_series: bool = True, is_adaptive: bool = False
    ) -> Self:
        """Check whichever of the model's settings `estimator` has, and its variances read."""
        window = check_optional_int("window", estimator.window, _SMALLEST_WINDOW)
        max_radius = estimator.max_radius
        if max_radius is not None:
            max_radius = check_number("max_radius", max_radius, above=0, at_most=1)
        periods_per_year = getattr(estimator, "periods_per_year", None)
        periods_per_year = check_optional_positive("periods_per_year", periods_per_year)
        summary = [f"window={window}"]

        n_factors: int | str = _ABSENT
        factor_lags = _ABSENT
        spectral_rank = None
        if hasattr(estimator, "n_factors"):
            n_factors = _read_factor_count(estimator.n_factors, len(columns), window)
            factor_lags = check_int("factor_lags", estimator.factor_lags)
            spectral_rank = check_optional_int("spectral_rank", estimator.spectral_rank)
            if window is None:  # the shortest window then follows from the number of factors
                summary.append(f"n_factors={n_factors}")
            summary.append(f"factor_lags={factor_lags}")

        sign = check_choice("sign", getattr(estimator, "sign", "largest"), ("largest", "sum"))
        if is_adaptive:  # its variances tell a fall from a rise
            sign = "sum"

        n_components: int | Array = _ABSENT
        idio_lags: int | Array = _ABSENT
        if hasattr(estimator, "idio_lags") and not is_adaptive:
            n_components = _read_orders("n_components", estimator.n_components, columns, per_series)
            idio_lags = _read_orders("idio_lags", estimator.idio_lags, columns, per_series)
            if np.any(np.greater(n_components, idio_lags)):
                raise ValueError(
                    f"`n_components` must be at most `idio_lags` ({idio_lags}); got {n_components}."
                )
            summary.append(f"idio_lags={np.max(idio_lags)}")

        # The factor scores use up `factor_lags` rows. Their VAR then needs as many again, and the
        # idiosyncratic parts need their own lags twice: for the filter and for the autoregression.
        n_lag_rows = factor_lags + max(factor_lags, 2 * int(np.max(idio_lags)))
        return cls(
            window=window,
            max_radius=max_radius,
            n_factors=n_factors,
            factor_lags=factor_lags,
            sign=sign,
            spectral_rank=spectral_rank,
            n_components=n_components,
            idio_lags=idio_lags,
            is_adaptive=is_adaptive,
            periods_per_year=periods_per_year,
            n_lag_rows=n_lag_rows,
            summary=", ".join(summary),
        )

    @property
    def fewest_rows(self) -> int:
        """How many rows a fit needs."""
        if self.window is not None:
            return self.window + self.n_lag_rows
        if isinstance(self.n_factors, str):
            return _SMALLEST_WINDOW + self.n_lag_rows
        return max(_SMALLEST_WINDOW, self.n_factors + 1) + self.n_lag_rows

    def rows_used(self, n_rows: int) -> int:
        """How many of the last rows a fit reads. Refuses too few."""
        require_rows(n_rows, self.fewest_rows, self.summary)
        if self.window is None:
            return n_rows
        return self.fewest_rows

    def select_rows(self, table: Table) -> Array:
        """The checked rows of returns that a fit reads."""
        used = self.rows_used(len(table.values))
        require_finite(table, "X", used)
        warn_if_prices(table.values[-used:], table.columns)
        return np.ascontiguousarray(table.values[-used:])

    def fit_factors(self, returns: Array) -> FactorFit:
        """Fit the factors to the rows that `rows_used` counts."""
        window = len(returns) - self.n_lag_rows
        n_factors = self.n_factors
        if isinstance(n_factors, str):
            n_factors = count_factors(returns[-window:])
        return fit_factors(
            returns,
            window,
            n_factors,
            self.factor_lags,
            self.spectral_rank,
            self.max_radius,
            self.sign,
        )

    def fit_idiosyncratic(self, parts: Array, n_rows: int) -> IdiosyncraticFit:
        """Fit the idiosyncratic parts that are left of `n_rows` rows of returns."""
        window = n_rows - self.n_lag_rows
        return fit_idiosyncratic(parts, window, self.n_components, self.idio_lags, self.max_radius)

    def fit_variances(self, returns: Array, columns: Array) -> VarianceFit:
        """Fit the factors to all the returns, and the idiosyncratic parts to `columns` alone."""
        factors = self.fit_factors(returns)
        parts = idiosyncratic_part(returns, factors, columns)
        idiosyncratic = self.fit_idiosyncratic(parts, len(returns))
        return VarianceFit(factors, factors.loadings(columns), idiosyncratic)

    def refit_each_row(self, returns: Array, n_rows: int) -> Array:
        """The paper's forecast for step 1 from each of the last rows. NaN where it has no fit."""
        columns = np.arange(returns.shape[1])
        variances = np.full(returns.shape, np.nan)
        first_origin = max(len(returns) - n_rows, self.fewest_rows - 1)
        for origin in range(first_origin, len(returns)):
            known = returns[: origin + 1]
            used = np.ascontiguousarray(known[-self.rows_used(len(known)) :])
            if np.isfinite(used).all():
                variances[origin] = self.fit_variances(used, columns).forecast_variances(1)[0]
        return variances[-n_rows:]


def _read_factor_count(value: Any, n_series: int, window: int | None) -> int | str:
    if isinstance(value, str):
        if value != _AUTO:
            raise ValueError(f"`n_factors` must be a whole number or {_AUTO!r}; got {value!r}.")
        return value
    n_factors = check_int("n_factors", value)
    if n_factors > n_series:
        raise ValueError(
            f"`n_factors` must be at most the number of series; got {n_factors}, and `X` has "
            f"{n_series} feature(s). Pass n_factors={n_series} or fewer."
        )
    if window is not None and n_factors >= window:
        raise ValueError(f"`n_factors` must be less than `window` ({window}); got {n_factors}.")
    return n_factors


def _read_orders(name: str, value: Any, columns: Names, per_series: bool) -> int | Array:
    """One order for all series; or, if `per_series`, one for each, by position or by name."""
    is_collection = hasattr(value, "__len__") and not isinstance(value, str)
    if not (per_series and is_collection):
        return check_int(name, value)
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        for column in columns:
            if column not in value:
                raise ValueError(f"`{name}` has no value for column {column!r}. Give one for each.")
        value = [value[column] for column in columns]
    if len(value) != len(columns):
        raise ValueError(
            f"`{name}` must be one number, or one for each of the {len(columns)} series; "
            f"got {len(value)}."
        )
    return np.array([check_int(name, order) for order in value])

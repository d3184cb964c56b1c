"""The factor model's settings, checked once and then read by the estimators and hot loops."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skdfm._data.table import Names, Table, require_finite, warn_if_prices
from skdfm.factor_model._dfvcm_kernel import VarianceFit, idiosyncratic_part
from skdfm.factor_model._lmdfm_kernel import FactorFit, fit_factors
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, fit_idiosyncratic
from skdfm.utils._settings import check_int, check_number, check_optional_int, require_rows
from skdfm.utils._typing import Array

#: The orders of a part that an estimator lacks: LMDFMFactors has no idiosyncratic lags.
_ABSENT = 0
_SMALLEST_WINDOW = 3


@dataclass(frozen=True, kw_only=True)
class FactorModelSettings:
    """The checked settings of any of the factor model's estimators."""

    window: int | None
    max_radius: float | None
    n_factors: int
    factor_lags: int
    spectral_rank: int | None
    n_components: int | Array
    idio_lags: int | Array
    #: The rows that must precede the window.
    n_lag_rows: int
    #: The settings that decide how many rows are needed, in words.
    summary: str

    @classmethod
    def read(cls, estimator: Any, columns: Names, *, per_series: bool = True) -> Self:
        """Check whichever of the model's settings `estimator` has."""
        window = check_optional_int("window", estimator.window, _SMALLEST_WINDOW)
        max_radius = estimator.max_radius
        if max_radius is not None:
            max_radius = check_number("max_radius", max_radius, above=0, at_most=1)
        summary = [f"window={window}"]

        n_factors = _ABSENT
        factor_lags = _ABSENT
        spectral_rank = None
        if hasattr(estimator, "n_factors"):
            n_factors = check_int("n_factors", estimator.n_factors)
            factor_lags = check_int("factor_lags", estimator.factor_lags)
            spectral_rank = check_optional_int("spectral_rank", estimator.spectral_rank)
            _check_factor_count(n_factors, len(columns), window)
            if window is None:  # the shortest window then follows from the number of factors
                summary.append(f"n_factors={n_factors}")
            summary.append(f"factor_lags={factor_lags}")

        n_components: int | Array = _ABSENT
        idio_lags: int | Array = _ABSENT
        if hasattr(estimator, "idio_lags"):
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
            spectral_rank=spectral_rank,
            n_components=n_components,
            idio_lags=idio_lags,
            n_lag_rows=n_lag_rows,
            summary=", ".join(summary),
        )

    def rows_used(self, n_rows: int) -> int:
        """How many of the last rows a fit reads. Refuses too few."""
        if self.window is None:
            shortest_window = max(_SMALLEST_WINDOW, self.n_factors + 1)
            require_rows(n_rows, shortest_window + self.n_lag_rows, self.summary)
            return n_rows
        needed = self.window + self.n_lag_rows
        require_rows(n_rows, needed, self.summary)
        return needed

    def select_rows(self, table: Table) -> Array:
        """The checked rows of returns that a fit reads."""
        used = self.rows_used(len(table.values))
        require_finite(table, "X", used)
        warn_if_prices(table.values[-used:], table.columns)
        return np.ascontiguousarray(table.values[-used:])

    def fit_factors(self, returns: Array) -> FactorFit:
        """Fit the factors to the rows that `rows_used` counts."""
        window = len(returns) - self.n_lag_rows
        return fit_factors(
            returns, window, self.n_factors, self.factor_lags, self.spectral_rank, self.max_radius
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


def _check_factor_count(n_factors: int, n_series: int, window: int | None) -> None:
    if n_factors > n_series:
        raise ValueError(
            f"`n_factors` must be at most the number of series; got {n_factors}, and `X` has "
            f"{n_series} feature(s). Pass n_factors={n_series} or fewer."
        )
    if window is not None and n_factors >= window:
        raise ValueError(f"`n_factors` must be less than `window` ({window}); got {n_factors}.")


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

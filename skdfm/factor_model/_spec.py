"""The factor model's settings, checked once and then read by the estimators and hot loops."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from skdfm.factor_model._dfvcm_kernel import VarianceFit, idiosyncratic_part
from skdfm.factor_model._lmdfm_kernel import FactorFit, fit_factors
from skdfm.factor_model._ywpcar_kernel import IdiosyncraticFit, fit_idiosyncratic
from skdfm.utils._settings import check_int, check_number, check_optional_int, require_rows
from skdfm.utils._table import Names, Table, require_finite, warn_if_prices
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class Spec:
    """Checked settings. A part that the estimator lacks has no lags."""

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
    def read(cls, estimator: Any, columns: Names, *, per_series: bool = True) -> "Spec":
        """Check whichever of the model's settings `estimator` has."""
        window = check_optional_int("window", estimator.window, 3)
        radius = estimator.max_radius
        if radius is not None:
            radius = check_number("max_radius", radius, above=0, at_most=1)
        m = p = 0
        l: int | Array = 0
        q: int | Array = 0
        rank, words = None, [f"window={window}"]
        if hasattr(estimator, "n_factors"):
            m = check_int("n_factors", estimator.n_factors)
            p = check_int("factor_lags", estimator.factor_lags)
            rank = check_optional_int("spectral_rank", estimator.spectral_rank)
            _check_factor_count(m, len(columns), window)
            words += [f"n_factors={m}"] * (window is None) + [f"factor_lags={p}"]
        if hasattr(estimator, "idio_lags"):
            names = columns if per_series else None
            l = _orders("n_components", estimator.n_components, names)
            q = _orders("idio_lags", estimator.idio_lags, names)
            if np.any(np.greater(l, q)):
                raise ValueError(f"`n_components` must be at most `idio_lags` ({q}); got {l}.")
            words.append(f"idio_lags={np.max(q)}")
        lag_rows = p + max(p, 2 * int(np.max(q)))
        return cls(window, radius, m, p, rank, l, q, lag_rows, ", ".join(words))

    def rows_used(self, n_rows: int) -> int:
        """How many of the last rows a fit reads. Refuses too few."""
        smallest = self.window or max(3, self.n_factors + 1)
        require_rows(n_rows, smallest + self.n_lag_rows, self.summary)
        return n_rows if self.window is None else self.window + self.n_lag_rows

    def select(self, table: Table) -> Array:
        """The checked rows of returns that a fit reads."""
        used = self.rows_used(len(table.values))
        require_finite(table, "X", used)
        warn_if_prices(table.values[-used:], table.columns)
        return np.ascontiguousarray(table.values[-used:])

    def fit_factors(self, X: Array) -> FactorFit:
        """Fit the factors to the rows that `rows_used` counts."""
        W = len(X) - self.n_lag_rows
        return fit_factors(
            X, W, self.n_factors, self.factor_lags, self.spectral_rank, self.max_radius
        )

    def fit_idiosyncratic(self, u: Array, n_rows: int) -> IdiosyncraticFit:
        """Fit the idiosyncratic parts that are left of `n_rows` rows of returns."""
        W = n_rows - self.n_lag_rows
        return fit_idiosyncratic(u, W, self.n_components, self.idio_lags, self.max_radius)

    def fit_variances(self, X: Array, columns: Array) -> VarianceFit:
        """Fit the factors to all of X, and the idiosyncratic parts to `columns` alone."""
        factors = self.fit_factors(X)
        own = self.fit_idiosyncratic(idiosyncratic_part(X, factors, columns), len(X))
        return VarianceFit(factors, factors.loadings(columns), own)


def _check_factor_count(m: int, n_series: int, window: int | None) -> None:
    if m > n_series:
        raise ValueError(
            f"`n_factors` must be at most the number of series; got {m}, and `X` has "
            f"{n_series} feature(s). Pass n_factors={n_series} or fewer."
        )
    if window is not None and m >= window:
        raise ValueError(f"`n_factors` must be less than `window` ({window}); got {m}.")


def _orders(name: str, value: Any, columns: Names | None) -> int | Array:
    """One order for all series, or one for each, by position or by name."""
    if columns is None or isinstance(value, str) or not hasattr(value, "__len__"):
        return check_int(name, value)
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        missing = [column for column in columns if column not in value]
        if missing:
            raise ValueError(f"`{name}` has no value for column {missing[0]!r}. Give one for each.")
        value = [value[column] for column in columns]
    if len(value) != len(columns):
        raise ValueError(
            f"`{name}` must be one number, or one for each of the {len(columns)} series; "
            f"got {len(value)}."
        )
    return np.array([check_int(name, order) for order in value])

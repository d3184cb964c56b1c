"""The factor model's settings, checked once and then read by the estimators and hot loops."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from skdfm._data.returns import (
    has_too_few,
    refuse_infinite,
    require_history,
    warn_of_stopped_series,
)
from skdfm._data.table import Names, Table
from skdfm.exceptions import NotEnoughDataError
from skdfm.factor_model._dfvcm_kernel import VarianceFit, idiosyncratic_part
from skdfm.factor_model._gaps_kernel import stand_in_rows
from skdfm.factor_model._lmdfm_kernel import FactorFit, fit_factors
from skdfm.factor_model._orders_kernel import lags_for_components
from skdfm.factor_model._ywpcar_kernel import CHOSEN, IdiosyncraticFit, fit_idiosyncratic
from skdfm.utils._errors import MissingValueError, SettingError
from skdfm.utils._settings import (
    check_choice,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._typing import Array

#: The settings of Ling's paper, for `DFVCMVolatility` and `VolIndexForecaster`.
PAPER_SETTINGS: Mapping[str, Any] = MappingProxyType(
    {
        "variances": "paper",
        "n_factors": 10,
        "factor_lags": 13,
        "n_components": 2,
        "idio_lags": 13,
        "window": 52,
    }
)

_AUTO = "auto"
_SMALLEST_WINDOW = 3
#: With ``window=None``. Older rows make the loadings no better, and count little in a variance.
_LONGEST_WINDOW = 1500


@dataclass(frozen=True, kw_only=True)
class FactorModelSettings:
    """The checked settings of any of the factor model's estimators.

    A part that an estimator lacks has orders of 0: LMDFMFactors has no idiosyncratic lags.
    """

    window: int | None
    max_radius: float | None
    #: None is "auto".
    n_factors: int | None
    factor_lags: int | None
    sign: str
    spectral_rank: int | None
    #: One for each series. Lags that are left to the fit are CHOSEN, and no components are 0.
    n_components: Array
    idio_lags: Array
    is_adaptive: bool
    periods_per_year: float | None
    #: The rows that must precede the window.
    n_lag_rows: int
    #: The settings that decide how many rows are needed, in words.
    summary: str

    @classmethod
    def read(cls, estimator: Any, columns: Names) -> Self:
        """Check whichever of the model's settings `estimator` has."""
        window = check_optional_int("window", estimator.window, _SMALLEST_WINDOW)
        max_radius = estimator.max_radius
        if max_radius is not None:
            max_radius = check_number("max_radius", max_radius, above=0, at_most=1)
        periods_per_year = getattr(estimator, "periods_per_year", None)
        periods_per_year = check_optional_positive("periods_per_year", periods_per_year)
        variances = getattr(estimator, "variances", "paper")
        is_adaptive = check_choice("variances", variances, ("adaptive", "paper")) == "adaptive"
        # Adaptive variances tell a fall from a rise.
        sign = getattr(estimator, "sign", "sum" if is_adaptive else "largest")
        summary = [f"window={window}"]

        n_factors: int | None = 0
        factor_lags: int | None = 0
        spectral_rank = None
        if hasattr(estimator, "n_factors"):
            n_factors, factor_lags = _read_factor_orders(estimator, len(columns), window)
            spectral_rank = check_optional_int("spectral_rank", estimator.spectral_rank)
            if window is None:  # the shortest window then follows from the number of factors
                summary.append(f"n_factors={estimator.n_factors}")
            summary.append(f"factor_lags={estimator.factor_lags}")

        n_components = np.zeros(len(columns), dtype=int)
        idio_lags = np.zeros(len(columns), dtype=int)
        if hasattr(estimator, "idio_lags"):
            n_components, idio_lags = _read_own_orders(estimator, columns, window)
        most_own_lags = int(max(idio_lags.max(), n_components.max()))  # each needs a lag
        if most_own_lags > 0:
            summary.append(f"idio_lags={most_own_lags}")

        # The factor scores use up `factor_lags` rows. Their VAR then needs as many again, and the
        # idiosyncratic parts need their own lags twice: for the filter and for the autoregression.
        # Lags that are chosen are taken from within the window.
        stacked_lags = factor_lags or 0
        return cls(
            window=window,
            max_radius=max_radius,
            n_factors=n_factors,
            factor_lags=factor_lags,
            sign=check_choice("sign", sign, ("sum", "largest")),
            spectral_rank=spectral_rank,
            n_components=n_components,
            idio_lags=idio_lags,
            is_adaptive=is_adaptive,
            periods_per_year=periods_per_year,
            n_lag_rows=stacked_lags + max(stacked_lags, 2 * most_own_lags),
            summary=", ".join(summary),
        )

    @property
    def _is_paper_model(self) -> bool:
        return self.n_lag_rows > 0 and not self.is_adaptive

    @property
    def fewest_rows(self) -> int:
        """How many rows a fit needs."""
        if self.window is not None:
            return self.window + self.n_lag_rows
        return max(_SMALLEST_WINDOW, (self.n_factors or 0) + 1) + self.n_lag_rows

    def window_rows(self, returns: Table) -> Array:
        """The rows that a fit reads: the window, after its lags. None of them is empty."""
        values = returns.values
        require_rows(len(values), self.fewest_rows, self.summary)
        n_wanted = self.fewest_rows
        if self.window is None:
            n_wanted = max(_LONGEST_WINDOW + self.n_lag_rows, n_wanted)
            if self._is_paper_model:
                n_wanted = len(values)
        if np.isfinite(values[-n_wanted:]).all():
            return np.ascontiguousarray(values[-n_wanted:])
        rows = np.flatnonzero(~np.isnan(values).all(axis=1))[-n_wanted:]
        require_rows(len(rows), self.fewest_rows, self.summary)
        refuse_infinite(returns, len(values) - rows[0])
        return values[rows]

    def require_series(self, rows: Array, all_names: Names, columns: Array) -> None:
        """Refuse any of some series with too few of the `window_rows`, and name any that stop."""
        if not np.isnan(rows).any():
            return
        names = [all_names[position] for position in columns]
        returns = rows[:, columns]
        require_history(returns, names)
        warn_of_stopped_series(returns, names)

    def fit_factors(self, returns: Array) -> FactorFit:
        """Fit the factors to the `window_rows`."""
        has_holes = np.isnan(returns).any()
        fit = fit_factors(
            stand_in_rows(returns) if has_holes else returns,
            len(returns) - self.n_lag_rows,
            self.n_factors,
            self.factor_lags,
            self.spectral_rank,
            self.max_radius,
            self.sign,
            # Such factors would only blur unrelated series' variances, and their correlation.
            may_lead=not self.is_adaptive,
        )
        if has_holes:  # singly, the stand-ins are no returns
            return fit._replace(scores=fit.score_rows(returns, fit.mean))
        return fit

    def fit_idiosyncratic(
        self, parts: Array, window: int, columns: Array | slice = slice(None)
    ) -> IdiosyncraticFit:
        """Fit the idiosyncratic parts of the series at `columns`."""
        n_components = self.n_components[columns]
        idio_lags = self.idio_lags[columns]
        return fit_idiosyncratic(parts, window, n_components, idio_lags, self.max_radius)

    def fit_variances(self, returns: Array, columns: Array | slice) -> VarianceFit:
        """Fit the factors to the `window_rows`, and the idiosyncratic parts to `columns` alone."""
        factors = self.fit_factors(returns)
        parts = idiosyncratic_part(returns, factors, columns)
        idiosyncratic = self.fit_idiosyncratic(parts, factors.window, columns)
        return VarianceFit(factors, factors.loadings(columns), idiosyncratic, self.max_radius)

    def refit_each_row(self, returns: Array, n_rows: int) -> Array:
        """The paper's forecast for step 1 from each of the last rows. NaN where it has no fit."""
        variances = np.full(returns.shape, np.nan)
        for origin in range(len(returns) - n_rows, len(returns)):
            known = Table(returns[: origin + 1], range(returns.shape[1]), None)
            with suppress(MissingValueError, NotEnoughDataError):
                rows = self.window_rows(known)
                forecast = self.fit_variances(rows, slice(None)).forecast_variances(1)[0]
                variances[origin] = np.where(has_too_few(rows), np.nan, forecast)
        return variances[-n_rows:]


def _read_order(name: str, value: Any, minimum: int = 0) -> int | None:
    """A whole number, or None for "auto"."""
    if not isinstance(value, str):
        return check_int(name, value, minimum)
    if value != _AUTO:
        raise SettingError(f"`{name}` must be a whole number or {_AUTO!r}; got {value!r}.")
    return None


def _read_factor_orders(
    estimator: Any, n_series: int, window: int | None
) -> tuple[int | None, int | None]:
    n_factors = _read_order("n_factors", estimator.n_factors)
    factor_lags = _read_order("factor_lags", estimator.factor_lags)
    if n_factors is None:
        return n_factors, factor_lags
    if n_factors > n_series:
        raise SettingError(
            f"`n_factors` must be at most the number of series; got {n_factors}, and `X` has "
            f"{n_series} feature(s). Pass n_factors={n_series} or fewer."
        )
    if window is not None and n_factors >= window:
        raise SettingError(f"`n_factors` must be less than `window` ({window}); got {n_factors}.")
    if n_factors == 0 and factor_lags:
        raise SettingError(
            f"factor_lags={factor_lags} would change nothing, since n_factors=0 leaves no factor "
            "to lag. Pass factor_lags=0, or take a factor."
        )
    return n_factors, factor_lags


def _read_own_orders(estimator: Any, columns: Names, window: int | None) -> tuple[Array, Array]:
    """Each series' components and lags. Where one is given and one "auto", that is the paper's."""
    n_components = _read_orders("n_components", estimator.n_components, columns, minimum=1)
    idio_lags = _read_orders("idio_lags", estimator.idio_lags, columns, minimum=0)
    usual_components = PAPER_SETTINGS["n_components"]
    has_components = n_components != CHOSEN
    if window is not None:  # the lags must then be known now, since they lie before it
        lacks_lags = has_components & (idio_lags == CHOSEN)
        idio_lags[lacks_lags] = lags_for_components(n_components[lacks_lags], window)

    if not idio_lags.any() and (n_components[has_components] != usual_components).any():
        raise SettingError(
            f"n_components={estimator.n_components} would change nothing, since idio_lags=0 "
            "leaves no lags to take components of. Pass n_components='auto', or take some lags."
        )
    is_too_many = (idio_lags > 0) & (n_components > idio_lags)
    if is_too_many.any():
        column = is_too_many.argmax()
        raise SettingError(
            f"`n_components` must be at most `idio_lags` ({idio_lags[column]}); got "
            f"{n_components[column]}."
        )
    is_given = has_components & (idio_lags != 0)
    return np.where(is_given, n_components, idio_lags.clip(0, usual_components)), idio_lags


def _read_orders(name: str, value: Any, columns: Names, minimum: int) -> Array:
    """An order for each series: the same for all, by position, or by name for some of them."""

    def read(order: Any) -> int:
        checked = _read_order(name, order, minimum)
        return CHOSEN if checked is None else checked

    if isinstance(value, str) or not hasattr(value, "__len__"):
        return np.full(len(columns), read(value))
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        by_name = dict(value)
        unknown = set(by_name) - set(columns)
        if unknown:
            raise SettingError(
                f"`{name}` names {min(unknown, key=str)!r}, which is not a column of `X`. Use the "
                "names of its series of returns."
            )
        value = [by_name.get(column, _AUTO) for column in columns]
    if len(value) != len(columns):
        raise SettingError(
            f"`{name}` must be one number, or one for each of the {len(columns)} series; "
            f"got {len(value)}. For some series only, pass a dict by name."
        )
    return np.array([read(order) for order in value])

"""Models 1 to 7: realized variance on its own lags and the term structure."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skdfm._data.table import Table, as_table, locate, require_finite
from skdfm._time.dates import require_same_dates
from skdfm.term_structure._curves import (
    FORMS,
    in_form,
    points_in_form,
    read_curves,
    require_maturities,
)
from skdfm.term_structure._level_slope import LevelSlope
from skdfm.term_structure._two_factor import TwoFactorTermStructure
from skdfm.utils._settings import (
    check_choice,
    check_int,
    check_number,
    check_optional_int,
    require_rows,
)
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

#: Each model's regressors, beside the constant and the lags (Eqs. 7 to 9).
TERMS = {
    1: ("index",),
    2: ("v",),
    3: ("v", "v_less_m"),
    4: ("index", "v"),
    5: ("index", "v", "v_less_m"),
    6: ("level", "slope"),
    7: ("short", "long_less_short"),
}
_LEVEL_AND_SLOPE = 6
_TWO_MATURITIES = 7
_LEAST_STATE = 1e-4  # one index point, for a state of zero in the log form


class CurveSample(NamedTuple):
    """Curves, and the annualised realized variance of the same dates."""

    curves: Table
    variance: Array

    def rows(self, start: int, stop: int) -> "CurveSample":
        dates = self.curves.dates
        if dates is not None:
            dates = dates[start:stop]
        curves = Table(self.curves.values[start:stop], self.curves.columns, dates)
        return CurveSample(curves, self.variance[start:stop])

    def labels(self) -> pd.Index:
        if self.curves.dates is None:
            return pd.RangeIndex(len(self.variance))
        return self.curves.dates.to_index().rename("date")


class RegressionRows(NamedTuple):
    """A regression's rows: one for each date that has its lags."""

    regressors: Array
    #: Shorter by the horizon, since the last dates' outcomes are not known yet.
    targets: Array


def _transformed(transformer: Any, curves: Table) -> Array:
    # scikit-learn's global `transform_output` may have made it a table.
    return np.asarray(transformer.transform(curves.values))


class RealizedVarianceRegression(BaseEstimator):
    """Forecast realized variance from its own lags and the term structure of an index.

    Parameters
    ----------
    model : int, default=3
        What joins the lags. 1: the index. 2: the state v. 3: v and v - m. 4: the index and v.
        5: all three. 6: the curve's level and slope. 7: a short maturity, and a long one less it.
    form : {"variance", "volatility", "log"}, default="variance"
        Regress annual variances, their roots, or the logs of those. Results are in that form.
    horizon : int, default=1
        The number of days whose mean variance is the target: 21 for a month, 42 for two.
    states : {"elw", "lz"}, default="elw"
        The two-factor model that gives v and m.
    maturity : float, default=30
        The calendar days of the index in Models 1, 4 and 5.
    slope_maturities : (float, float), default=(30, 93)
        The two of Model 7.
    maturities : sequence or dict of float, optional
        Each column's calendar days, where its name does not say.
    lags : int, default=5
        The number of lags of realized variance.
    hac_lags : int, optional
        The lags of the Newey-West errors. By default ``4 * (n / 100) ** (2 / 9)``, or twice the
        targets' overlap if that is more.
    periods_per_year : float, default=252
        Annualises the daily variances.

    Attributes
    ----------
    coef_ : Series
        The coefficients, the constant first.
    rsquared_adj_, durbin_watson_ : float
    transformer_ : TwoFactorTermStructure, LevelSlope or None
        The fitted source of the model's regressors.

    See Also
    --------
    rolling_study : Compares those regressions out of sample.
    TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    skdfm.preprocessing.realized_variance : Daily variances from intraday prices.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    W. K. Newey and K. D. West (1987). "A Simple Positive Definite Heteroskedasticity and
    Autocorrelation Consistent Covariance Matrix". Econometrica 55, 703-708.

    Examples
    --------
    >>> from skdfm.datasets import make_term_structure
    >>> from skdfm.term_structure import RealizedVarianceRegression
    >>> curves, realized = make_term_structure(random_state=0)
    >>> model = RealizedVarianceRegression(3, form="volatility", states="lz")
    >>> round(model.fit(curves, realized).rsquared_adj_, 2)
    0.41
    """

    def __init__(
        self,
        model: int = 3,
        *,
        form: str = "variance",
        horizon: int = 1,
        states: str = "elw",
        maturity: float = 30,
        slope_maturities: tuple[float, float] = (30, 93),
        maturities: Any = None,
        lags: int = 5,
        hac_lags: int | None = None,
        periods_per_year: float = 252,
    ) -> None:
        self.model = model
        self.form = form
        self.horizon = horizon
        self.states = states
        self.maturity = maturity
        self.slope_maturities = slope_maturities
        self.maturities = maturities
        self.lags = lags
        self.hac_lags = hac_lags
        self.periods_per_year = periods_per_year

    def _read(self, X: Data, y: Data, *, reset: bool) -> CurveSample:
        if check_int("model", self.model) not in TERMS:
            raise ValueError(f"`model` must be from 1 to 7; got {self.model}.")
        check_choice("form", self.form, FORMS)
        check_choice("states", self.states, ("elw", "lz"))
        check_int("horizon", self.horizon)
        check_int("lags", self.lags)
        check_optional_int("hac_lags", self.hac_lags, 0)

        curves = read_curves(self, X, reset=reset)
        daily = as_table(y, "y", allow_1d=True)
        if curves.dates is not None and daily.dates is not None:
            require_same_dates(curves.dates, daily.dates)
        if daily.values.shape != (len(curves.values), 1):
            raise ValueError(
                f"`y` must be one variance for each of the {len(curves.values)} dates."
            )
        require_finite(daily, "y")
        is_bad = daily.values < 0
        if self.form == "log":
            is_bad |= daily.values == 0
        if is_bad.any():
            value, place = locate(daily, is_bad)
            raise ValueError(f"`y` has the variance {value:g} {place}. Correct or drop that date.")
        periods_per_year = check_number("periods_per_year", self.periods_per_year, above=0)
        return CurveSample(curves, periods_per_year * daily.values[:, 0])

    def _rows_needed(self) -> int:
        n_coefficients = 1 + self.lags + len(TERMS[self.model])
        n_without_lags_or_target = self.lags - 1 + self.horizon
        degrees_of_freedom = 3
        return n_without_lags_or_target + n_coefficients + degrees_of_freedom

    def _fit_transformer(self, curves: Table) -> Any:
        days = require_maturities(self.maturities, curves.columns)
        if self.model == _LEVEL_AND_SLOPE:
            return LevelSlope(self.form, maturities=days).fit(curves.values)
        if "v" in TERMS[self.model]:
            return TwoFactorTermStructure(self.states, maturities=days).fit(curves.values)
        return None

    def _index(self, curves: Table, setting: str, days: Any) -> Array:
        maturities = require_maturities(self.maturities, curves.columns).tolist()
        if days not in maturities:
            raise ValueError(
                f"`{setting}` must be among the columns' days {maturities}; got {days}."
            )
        column = maturities.index(days)
        require_finite(
            Table(curves.values[:, [column]], [curves.columns[column]], curves.dates), "X"
        )
        return points_in_form(curves.values[:, column], self.form)

    def _short_and_spread(self, curves: Table) -> dict[str, Array]:
        if np.shape(self.slope_maturities) != (2,) or np.ptp(self.slope_maturities) == 0:
            raise ValueError("`slope_maturities` must be two different days, as (30, 93).")
        short_days, long_days = self.slope_maturities
        short = self._index(curves, "slope_maturities", short_days)
        long = self._index(curves, "slope_maturities", long_days)
        return {"short": short, "long_less_short": long - short}

    def _states(self, curves: Table, transformer: Any) -> dict[str, Array]:
        is_missing = np.isnan(curves.values)
        has_too_few = (~is_missing).sum(axis=1, keepdims=True) < 2
        is_bad = is_missing & has_too_few
        if is_bad.any():
            _, place = locate(curves, is_bad)
            raise ValueError(f"`X` has under two maturities, with a gap {place}. Drop that date.")
        states = _transformed(transformer, curves)
        if self.form == "log" and (states < _LEAST_STATE).any():
            warn(f"States under {_LEAST_STATE} are raised to it, so that they have a log.")
            states = np.maximum(states, _LEAST_STATE)
        v, m = in_form(states, self.form).T
        return {"v": v, "v_less_m": v - m}

    def _terms(self, curves: Table, transformer: Any) -> dict[str, Array]:
        """At least the regressors that TERMS lists for this model, by name."""
        if self.model == _TWO_MATURITIES:
            return self._short_and_spread(curves)
        if self.model == _LEVEL_AND_SLOPE:
            require_finite(curves, "X")
            level, slope = _transformed(transformer, curves).T
            return {"level": level, "slope": slope}
        terms = {}
        if "index" in TERMS[self.model]:
            terms["index"] = self._index(curves, "maturity", self.maturity)
        if "v" in TERMS[self.model]:
            terms |= self._states(curves, transformer)
        return terms

    def _design(self, sample: CurveSample, transformer: Any) -> RegressionRows:
        history = in_form(sample.variance, self.form)
        lags = sliding_window_view(history, self.lags)[:, ::-1]  # the newest first
        by_name = self._terms(sample.curves, transformer)
        terms = np.transpose([by_name[name] for name in TERMS[self.model]])
        regressors = np.column_stack([np.ones(len(lags)), lags, terms[self.lags - 1 :]])

        # The padding gives `predict` a window even where no outcome is known. It is cut off again.
        later = np.append(sample.variance[self.lags :], np.ones(self.horizon))
        targets = sliding_window_view(later, self.horizon).mean(axis=1)[: -self.horizon]
        return RegressionRows(regressors, in_form(targets, self.form))

    def _newey_west_lags(self, n_targets: int) -> int:
        lags = self.hac_lags
        if lags is None:
            rule_of_thumb = int(4 * (n_targets / 100) ** (2 / 9))
            overlap = self.horizon - 1
            lags = max(rule_of_thumb, 2 * overlap)
        return min(lags, n_targets - 1)

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the regression. No target reaches past the last row.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            Index points.
        y : Series or array of shape (n_dates,)
            Each of the same dates' realized variance, daily and in fractions. Shift nothing.

        Returns
        -------
        self
        """
        from statsmodels.regression.linear_model import OLS
        from statsmodels.stats.stattools import durbin_watson

        sample = self._read(X, y, reset=True)
        require_rows(len(sample.variance), self._rows_needed(), f"horizon={self.horizon}")
        transformer = self._fit_transformer(sample.curves)
        regressors, targets = self._design(sample, transformer)
        regression = OLS(targets, regressors[: len(targets)])
        hac_lags = self._newey_west_lags(len(targets))
        fit = regression.fit(cov_type="HAC", cov_kwds={"maxlags": hac_lags})

        lag_names = [f"lag{lag}" for lag in range(self.lags)]
        names = ["constant", *lag_names, *TERMS[self.model]]
        columns = {
            "coef": fit.params,
            "std_error": fit.bse,
            "t": fit.tvalues,
            "pvalue": fit.pvalues,
        }
        self._table = pd.DataFrame(columns, names)
        self._last_regressors = regressors[-1]
        self.transformer_ = transformer
        self.coef_ = self._table["coef"].copy()
        self.rsquared_adj_ = float(fit.rsquared_adj)
        self.durbin_watson_ = float(durbin_watson(fit.resid))
        return self

    def forecast(self) -> float:
        """Forecast the `horizon` days after the last training row.

        Returns
        -------
        float
            Annualised, in the model's `form`.
        """
        check_is_fitted(self, "coef_")
        return float(self._last_regressors @ self.coef_.to_numpy())

    def predict(self, X: Data, y: Data) -> pd.Series:
        """Forecast from each date that has its lags, with the fitted coefficients.

        Parameters
        ----------
        X, y
            As in `fit`. Each forecast uses its own date's row and earlier ones alone.

        Returns
        -------
        Series, by the date of the origin
            Annualised, in the model's `form`.
        """
        check_is_fitted(self, "coef_")
        sample = self._read(X, y, reset=False)
        require_rows(len(sample.variance), self.lags, f"lags={self.lags}")
        values = self._design(sample, self.transformer_).regressors @ self.coef_.to_numpy()
        return pd.Series(values, sample.labels()[self.lags - 1 :], name="forecast")

    def summary(self) -> pd.DataFrame:
        """The regression's table.

        Returns
        -------
        DataFrame, one row a coefficient
            `coef`, its Newey-West `std_error`, `t` and `pvalue`; and the whole regression's
            `adj_r2` and `durbin_watson`, the same on every row.
        """
        check_is_fitted(self, "coef_")
        return self._table.assign(adj_r2=self.rsquared_adj_, durbin_watson=self.durbin_watson_)

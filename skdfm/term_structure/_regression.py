"""Models 1 to 7: realized variance on its own lags and the term structure."""

from copy import deepcopy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skdfm._data.table import Table, as_table, locate, matching_rows, read_features, require_finite
from skdfm._time.dates import require_same_dates
from skdfm._time.folds import refuse_undated_block, require_soon_after
from skdfm.term_structure._curves import FORMS, in_form, require_maturities
from skdfm.term_structure._terms import TERMS, CurveTerms, check_columns
from skdfm.utils._errors import ShortFoldError, refuse_fold
from skdfm.utils._settings import (
    check_choice,
    check_int,
    check_number,
    check_optional_int,
    require_rows,
)
from skdfm.utils._typing import Array, Data


class CurveSample(NamedTuple):
    """Curves, and the annualised realized variance of the same dates."""

    curves: Table
    variance: Array

    def rows(self, start: int, stop: int | None = None) -> "CurveSample":
        return CurveSample(self.curves.take(slice(start, stop)), self.variance[start:stop])

    def followed_by(self, later: "CurveSample") -> "CurveSample":
        """The rows of both, without dates."""
        values = np.vstack([self.curves.values, later.curves.values])
        curves = Table(values, self.curves.columns, None)
        return CurveSample(curves, np.append(self.variance, later.variance))

    def labels(self) -> pd.Index:
        if self.curves.dates is None:
            return pd.RangeIndex(len(self.variance))
        return self.curves.dates.to_index().rename("date")


class RegressionRows(NamedTuple):
    """A regression's rows: one for each date that has its lags."""

    regressors: Array
    #: Shorter by the horizon, since the last dates' outcomes are not known yet.
    targets: Array


class RealizedVarianceRegression(BaseEstimator):
    """Forecast realized variance from its own lags and the term structure of an index.

    It takes curves, or follows `TwoFactorTermStructure` or `LevelSlope` in a Pipeline, whose
    columns it knows by their names.

    Parameters
    ----------
    model : int or "auto", default="auto"
        What joins the lags. 1: the index. 2: the state v. 3: v and v - m. 4: the index and v.
        5: all three. 6: the curve's level and slope. 7: a short maturity, and a long one less it.
        "auto" is 3, or 6 after `LevelSlope`.
    form : {"variance", "volatility", "log"}, default="variance"
        Regress annual variances, their roots, or the logs of those. Results are in that form.
    horizon : int, default=1
        The number of days whose mean variance is the target: 21 for a month, 42 for two.
    states : {"elw", "lz"}, default="elw"
        The two-factor model that gives v and m, where X has curves.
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
    model_ : int
        As given or chosen.
    coef_ : Series
        The coefficients, the constant first.
    rsquared_adj_, durbin_watson_ : float
    transformer_ : TwoFactorTermStructure, LevelSlope or None
        The fitted source of the model's regressors, unless X had them.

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
        model: int | str = "auto",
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
        if self.model != "auto" and check_int("model", self.model) not in TERMS:
            raise ValueError(f"`model` must be from 1 to 7, or 'auto'; got {self.model}.")
        check_choice("form", self.form, FORMS)
        check_choice("states", self.states, ("elw", "lz"))
        check_int("horizon", self.horizon)
        check_int("lags", self.lags)
        check_optional_int("hac_lags", self.hac_lags, 0)

        curves = read_features(self, X, reset=reset)
        if isinstance(curves.columns, range):  # they may be a transformer's, without their names
            require_maturities(self.maturities, curves.columns)
        columns = check_columns(curves)
        if reset:
            self.model_ = columns.usual_model() if self.model == "auto" else int(self.model)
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

    @property
    def _terms(self) -> CurveTerms:
        return CurveTerms(
            model=self.model_,
            form=self.form,
            states=self.states,
            maturity=self.maturity,
            slope_maturities=self.slope_maturities,
            maturities=self.maturities,
        )

    def _rows_needed(self) -> int:
        n_coefficients = 1 + self.lags + len(self._terms.names)
        n_without_lags_or_target = self.lags - 1 + self.horizon
        degrees_of_freedom = 3
        return n_without_lags_or_target + n_coefficients + degrees_of_freedom

    def _design(self, sample: CurveSample, transformer: Any) -> RegressionRows:
        history = in_form(sample.variance, self.form)
        lags = sliding_window_view(history, self.lags)[:, ::-1]  # the newest first
        terms = self._terms.values(sample.curves, transformer)
        regressors = np.column_stack([np.ones(len(lags)), lags, terms[self.lags - 1 :]])

        # The padding gives `predict` a window even where no outcome is known. It is cut off again.
        later = np.append(sample.variance[self.lags :], np.ones(self.horizon))
        targets = sliding_window_view(later, self.horizon).mean(axis=1)[: -self.horizon]
        return RegressionRows(regressors, in_form(targets, self.form))

    def _forecasts(self, sample: CurveSample) -> Array:
        """From each date that has its lags, in the model's form."""
        return self._design(sample, self.transformer_).regressors @ self.coef_.to_numpy()

    def _as_variances(self, forecasts: Array) -> Array:
        """The mean annual variances that forecasts in the model's form stand for."""
        variances = forecasts
        if self.form == "volatility":
            variances = np.maximum(forecasts, 0) ** 2 + np.mean(self._residuals**2)
        elif self.form == "log":  # the mean over the errors in training
            variances = np.exp(2 * forecasts) * np.mean(np.exp(2 * self._residuals))
        return np.maximum(variances, self._training.variance.min())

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
            Index points; the columns `v` and `m`, or `level` and `slope`; or both kinds.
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
        transformer = self._terms.fit_transformer(sample.curves)
        regressors, targets = self._design(sample, transformer)
        regression = OLS(targets, regressors[: len(targets)])
        hac_lags = self._newey_west_lags(len(targets))
        fit = regression.fit(cov_type="HAC", cov_kwds={"maxlags": hac_lags})

        lag_names = [f"lag{lag}" for lag in range(self.lags)]
        names = ["constant", *lag_names, *self._terms.names]
        columns = {
            "coef": fit.params,
            "std_error": fit.bse,
            "t": fit.tvalues,
            "pvalue": fit.pvalues,
        }
        self._table = pd.DataFrame(columns, names)
        self._training_forecasts = regressors @ fit.params
        self._residuals = fit.resid
        self._training = deepcopy(sample)  # which may share the user's memory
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
        return float(self._training_forecasts[-1])

    def predict(self, X: Data, y: Data = None) -> pd.Series:
        """Forecast each row's `y`. Given `y`, forecast from each row instead, as `forecast` does.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            As in `fit`. Without `y`, training rows, later rows, or both. The variances of later
            rows are then not known, and the model's own forecasts stand in for them as lags.
        y : Series or array of shape (n_dates,), optional
            As in `fit`.

        Returns
        -------
        Series, by date
            Without `y`, as scikit-learn calls it, a daily variance in fractions for every row: the
            mean of the `horizon` days from that row on, as forecast the day before. The first
            training rows lack their lags, and have NaN.

            With `y`, the forecast of the days after each date that has its lags: annualised, in the
            model's `form`.
        """
        check_is_fitted(self, "coef_")
        if y is not None:
            sample = self._read(X, y, reset=False)
            require_rows(len(sample.variance), self.lags, f"lags={self.lags}")
            origins = sample.labels()[self.lags - 1 :]
            return pd.Series(self._forecasts(sample), origins, name="forecast")

        curves = read_features(self, X, reset=False)
        check_columns(curves)
        rows = self._training_rows_in(curves)
        day_before = np.append(np.full(self.lags, np.nan), self._training_forecasts)
        forecasts = day_before[rows]
        if len(rows) < len(curves.values):
            later = curves.take(slice(len(rows), None))
            forecasts = np.append(forecasts, self._forecast_without_lags(later))
        daily = self._as_variances(forecasts) / self.periods_per_year
        return pd.Series(daily, CurveSample(curves, daily).labels(), name="variance")

    def _training_rows_in(self, curves: Table) -> Array:
        """The places among the training rows of those that `curves` begins with."""
        training = self._training.curves
        if curves.dates is not None and training.dates is not None:
            rows = matching_rows(training, "the training rows", curves, "X")
            are_all_found_so_far = np.logical_and.accumulate(rows >= 0)
            return rows[are_all_found_so_far]
        n_rows = len(training.values)
        has_them = np.array_equal(curves.values[:n_rows], training.values, equal_nan=True)
        return np.arange(n_rows if has_them else 0)

    def _forecast_without_lags(self, later: Table) -> Array:
        """The forecast on the day before each later row. Each stands in for that row's variance."""
        require_soon_after(self._training.curves.dates, later.dates)
        coefs = self.coef_.to_numpy()
        lags = in_form(self._training.variance[::-1][: self.lags], self.form)
        forecasts = [self.forecast()]
        for terms in self._terms.values(later, self.transformer_)[:-1]:
            lags = np.append(forecasts[-1], lags[:-1])
            forecasts.append(np.concatenate([[1.0], lags, terms]) @ coefs)
        return np.array(forecasts)

    def score(self, X: Data, y: Data) -> float:
        """The naive forecast's mean squared error less this model's. Positive beats it.

        The naive forecast is the mean variance of the last `horizon` days. Both are made from the
        last training row, and from each later one that has `horizon` rows after it, with the
        coefficients as they were fitted. Errors are in annual variances, whatever the `form`, so
        that a search can compare forms.

        Parameters
        ----------
        X, y
            As in `fit`: the rows after the training rows, or those themselves for a score in
            sample.

        Returns
        -------
        float
        """
        check_is_fitted(self, "coef_")
        sample = self._read(X, y, reset=False)
        horizon = self.horizon
        n_past = max(self.lags, horizon)  # the rows that both forecasts read
        if not np.array_equal(sample.variance, self._training.variance):
            require_soon_after(self._training.curves.dates, sample.curves.dates)
            if sample.curves.dates is None:
                refuse_undated_block(len(sample.variance), len(self._training.variance))
            self._terms.values(sample.curves, self.transformer_)  # to refuse a gap by its date
            sample = self._training.rows(-n_past).followed_by(sample)
        origins = np.arange(n_past - 1, len(sample.variance) - horizon)
        if len(origins) == 0:
            refuse_fold(
                f"These rows are too few for a target of {horizon} days. Use "
                f"`cv=RollingOriginSplit(horizon={horizon})`, or a longer horizon.",
                ShortFoldError,
            )
        means = sliding_window_view(sample.variance, horizon).mean(axis=1)
        actual = means[origins + 1]
        naive = means[origins + 1 - horizon]
        forecast = self._as_variances(self._forecasts(sample))[origins + 1 - self.lags]
        return float(np.mean((actual - naive) ** 2 - (actual - forecast) ** 2))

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

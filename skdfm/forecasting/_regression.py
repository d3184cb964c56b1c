"""Any scikit-learn regressor on the features of Viirret's section 3.3."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skdfm._core.base import BaseForecaster
from skdfm._core.history import ALL_ROWS, History
from skdfm._core.needs import Needs
from skdfm._core.reach import reaching
from skdfm._core.series import exog_since_start, levels_since_start, underlying_since_start
from skdfm._core.state import FittedState
from skdfm._core.steps import (
    default_spans,
    keep_positive,
    known_pairs,
    rows_in,
    trailing_mean,
)
from skdfm._data.table import by_step
from skdfm._time.gaps import longest_run
from skdfm.forecasting._exog import ExogSettings, find_exog, name_of_exog, underlyings_beside
from skdfm.forecasting._underlyings import optional_underlyings, warn_of_constant_underlying
from skdfm.utils._errors import SettingError, UnusableForecastError
from skdfm.utils._settings import (
    check_int,
    check_optional_int,
    check_optional_positive,
    require_rows,
)
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, warn


@dataclass(frozen=True)
class _Spans:
    """The numbers of rows that the features average."""

    levels: tuple[int, ...]
    returns: tuple[int, ...]

    @property
    def longest(self) -> int:
        return max(2, *self.levels, *self.returns)  # the last change takes two rows

    def feature_names(self, *, has_returns: bool) -> list[str]:
        """Those of `_IndexSample.features`, before any `exog`."""
        names = ["level", *[f"mean_{span}" for span in self.levels[1:]], "change"]
        if has_returns:
            names += [f"volatility_{span}" for span in self.returns]
        return [*names, "is_high"]


@dataclass(frozen=True)
class _IndexSample:
    """One index's inputs, on the rows that all of them have."""

    levels: Array
    returns: Array | None
    exog: list[Array]

    def features(self, spans: _Spans, high_level: float) -> Array:
        """One row for each row that has a full history. The first column is the level.

        A feature that would rest on a long gap alone is NaN.
        """
        columns = [trailing_mean(self.levels, span) for span in spans.levels]
        columns.append(np.diff(self.levels, prepend=self.levels[0]))
        if self.returns is not None:
            for span in spans.returns:
                # Rounding in the running sums can leave a variance just below zero.
                variance = np.maximum(trailing_mean(self.returns**2, span), 0)
                columns.append(np.sqrt(variance))  # standardising makes annualising moot
        columns.append(self.levels > high_level)
        return np.column_stack([*columns, *self.exog])[spans.longest - 1 :]


@dataclass(frozen=True)
class _IndexFit:
    """One index's regressors, one a step, and the scaling of their features."""

    regressors: tuple[Any, ...]
    means: Array
    scales: Array
    high_level: float
    lowest_level: float


@dataclass(frozen=True)
class _RegressionFit:
    spans: _Spans
    by_index: tuple[_IndexFit, ...]


class RegressionForecaster(BaseForecaster):
    """Fit a copy of a scikit-learn regressor for each index and step.

    The features are the level, its weekly and monthly means, its last change, the underlying's
    realized volatility over 5 and 30 days (left out without `X`), and a flag for a high level.
    No other column of `X` is read, unless `exog` names it. Features and target are standardised
    on the training rows.

    Parameters
    ----------
    regressor : estimator
        Any scikit-learn regressor. To tune it at each fit, pass a search whose `cv` respects
        time.
    underlyings : dict, optional
        Each index's column of X, or None for an index without one. By default well-known tickers
        pair themselves, and columns without names pair in order. Any other index has none.
    window : int, optional
        The number of latest rows to explain, whose features reach further back. By default, all
        that both series have.
    max_horizon : int, default=1
        The number of steps that `fit` estimates. A longer forecast estimates its own.
    high_level : float, optional
        The level above which the flag is set: 30 in the thesis. By default each index's 90th
        percentile in training, which suits any index in any unit.
    periods_per_year : float, optional
        Overrides the spacing of the dates. Rows without dates count as daily.
    exog : label, list of labels or callable, optional
        Columns of X to add to every index's features, as they stand at the origin: the VVIX, say.
        Shift nothing. Where they are all that X has, no underlying is needed. A callable,
        such as ``make_column_selector("factor")``, takes X and returns their names.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    regressors_ : dict
        Each index's fitted regressors, one a step.
    coef_ : DataFrame of shape (n_indexes * max_horizon, n_features)
        A linear regressor's coefficients on the standardised features, by series and step.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    HARForecaster : A regression on the index's own recent means.
    CombinedForecaster : The mean of several forecasters.

    References
    ----------
    M. Viirret (2025). "Assessing Volatility: Transparent, Reproducible VIX Forecasts from Public
    Data". Master's thesis.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> from skdfm import RegressionForecaster
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> RegressionForecaster(Ridge()).fit(data.X, data.y).regressors_
    {'VIX': [Ridge()]}
    """

    _reads_underlyings_alone = True  # unless `exog` names more

    def __init__(
        self,
        regressor: Any,
        *,
        underlyings: Data = None,
        window: int | None = None,
        max_horizon: int = 1,
        high_level: float | None = None,
        periods_per_year: float | None = None,
        exog: Any = None,
        trust: Any = None,
    ) -> None:
        self.regressor = regressor
        self.underlyings = underlyings
        self.window = window
        self.max_horizon = max_horizon
        self.high_level = high_level
        self.periods_per_year = periods_per_year
        self.exog = exog
        self.trust = trust

    def declare_needs(self) -> Needs:
        """Returns for any `exog`. Without any underlyings, it reads the levels alone."""
        return Needs(returns=self.exog is not None, underlyings="all or none")

    def check_settings(self, history: History) -> ExogSettings:
        """Check the settings, and find the columns of X to read."""
        if not (hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")):
            raise SettingError(
                f"`regressor` must be a scikit-learn regressor, such as Ridge(); "
                f"got {self.regressor!r}."
            )
        check_optional_int("window", self.window)
        check_int("max_horizon", self.max_horizon)
        check_optional_positive("high_level", self.high_level)
        check_optional_positive("periods_per_year", self.periods_per_year)

        exog_columns = find_exog(self.exog, history)
        underlyings = underlyings_beside(exog_columns, self.underlyings, history)
        underlying_columns = optional_underlyings(underlyings, history)
        return ExogSettings(
            underlying_columns=underlying_columns,
            exog_columns=exog_columns,
            n_return_rows=ALL_ROWS if underlying_columns or exog_columns else 0,
        )

    def _spans(self, history: History, settings: ExogSettings) -> _Spans:
        periods = history.periods_per_year(self.periods_per_year)
        if all(column is None for column in settings.underlying_columns):
            return _Spans(default_spans(periods), returns=())
        return _Spans(default_spans(periods), (rows_in(5, periods), rows_in(30, periods, 2)))

    def _samples(
        self, history: History, settings: ExogSettings, spans: _Spans
    ) -> list[_IndexSample]:
        n_needed = spans.longest + self.max_horizon + 2
        in_words = f"features of {spans.longest} rows, max_horizon={self.max_horizon}"
        series = levels_since_start(history, self.window, n_needed, in_words, spans.longest)
        underlying_columns = settings.underlying_columns or [None] * len(series)
        samples = []
        for levels, underlying in zip(series, underlying_columns, strict=True):
            # Whichever input starts last decides the first row.
            n_rows = len(levels)
            returns = None
            if underlying is not None:
                returns = underlying_since_start(history, underlying, n_rows)
                n_rows = len(returns)
                require_rows(n_rows, n_needed, f"{history.columns[underlying]!r} with {in_words}")
            exog = []
            for column in settings.exog_columns:
                exog.append(exog_since_start(history, column, n_rows))
                n_rows = len(exog[-1])
                require_rows(n_rows, n_needed, f"{history.columns[column]!r} with {in_words}")
            if returns is not None:
                returns = returns[-n_rows:]
            exog = [values[-n_rows:] for values in exog]
            samples.append(_IndexSample(levels[-n_rows:], returns, exog))
        return samples

    def _fit_one(self, sample: _IndexSample, spans: _Spans) -> _IndexFit:
        high_level = self.high_level or float(np.nanquantile(sample.levels, 0.9))
        features = sample.features(spans, high_level)
        is_whole = ~np.isnan(features.sum(axis=1))
        require_rows(longest_run(is_whole), self.max_horizon + 2, "a regression on real rows")
        whole_rows = features[is_whole]
        means = whole_rows.mean(axis=0)
        scales = whole_rows.std(axis=0)
        scales[scales <= 1e-9 * np.abs(means)] = 1.0  # constant, up to rounding
        features = (features - means) / scales
        regressors = []
        for step in range(1, self.max_horizon + 1):
            # These are copies, so a regressor may work in place.
            known, targets = known_pairs(features[:-step], features[step:, 0])
            regressors.append(clone(self.regressor).fit(known, targets))
        return _IndexFit(tuple(regressors), means, scales, high_level, np.nanmin(sample.levels))

    def estimate(self, history: History, settings: ExogSettings) -> _RegressionFit:
        """Fit a copy of the regressor for each index and step."""
        spans = self._spans(history, settings)
        samples = self._samples(history, settings, spans)
        # Each of the many fits may warn, and the user should hear it once.
        with warnings.catch_warnings(record=True, action="always") as caught:
            fits = tuple(self._fit_one(sample, spans) for sample in samples)
        for warning in caught or ():
            if issubclass(warning.category, ConvergenceWarning):
                name = type(self.regressor).__name__
                warn(f"{name} did not converge. Allow more iterations.", ConvergenceWarning)
            else:
                warn(str(warning.message), warning.category)
        for index, column in enumerate(settings.underlying_columns):
            returns = samples[index].returns
            if column is not None and returns is not None and np.ptp(returns) == 0:
                warn_of_constant_underlying(history, index, column, "rests on its levels alone")
        return _RegressionFit(spans, fits)

    def advance(self, state: FittedState, history: History) -> _RegressionFit:
        """Keep the regressors, if the rows that they will read are whole."""
        fit: _RegressionFit = state.parameters
        self._samples(history, state.settings, fit.spans)
        return fit

    def project(self, state: FittedState, horizon: int) -> Array:
        """Apply each step's regressor to the origin's features."""
        fit: _RegressionFit = reaching(state, horizon).parameters
        with gather_warnings():  # the fit has given them
            samples = self._samples(state.history, state.settings, fit.spans)
        paths = []
        for sample, index_fit in zip(samples, fit.by_index, strict=True):
            latest = sample.features(fit.spans, index_fit.high_level)[-1:]
            # What is unknown counts as its mean.
            latest = np.nan_to_num((latest - index_fit.means) / index_fit.scales)
            regressors = index_fit.regressors[:horizon]
            scores = np.ravel([regressor.predict(latest.copy()) for regressor in regressors])
            path = index_fit.means[0] + index_fit.scales[0] * scores.astype(np.float64)
            if not np.isfinite(path).all():
                raise UnusableForecastError(
                    f"{type(self.regressor).__name__} gave no finite forecast. Use another "
                    "regressor, or steadier settings, such as a lower learning rate."
                )
            paths.append(keep_positive(path, index_fit.lowest_level))
        return np.transpose(paths)

    @property
    def regressors_(self) -> dict[Hashable, list[Any]]:
        """Each index's fitted regressors, one a step."""
        state = self._fitted_state()
        fits = zip(state.history.indexes, state.parameters.by_index, strict=True)
        return {name: list(fit.regressors) for name, fit in fits}

    @property
    def coef_(self) -> pd.DataFrame:
        """A linear regressor's coefficients by name. NaN is a feature that an index lacks."""
        state = self._fitted_state()
        fit: _RegressionFit = state.parameters
        exog = [state.history.columns[column] for column in state.settings.exog_columns]
        tables = {}
        for name, index_fit in zip(state.history.indexes, fit.by_index, strict=True):
            coefs = [np.ravel(regressor.coef_) for regressor in index_fit.regressors]
            names = fit.spans.feature_names(has_returns=name in self.underlyings_)
            exog_names = [name_of_exog(column, names) for column in exog]
            tables[name] = by_step(np.array(coefs), [*names, *exog_names])
        return pd.concat(tables, names=["series"])

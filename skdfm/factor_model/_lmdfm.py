"""The common factors as a transformer."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import as_pandas
from skdfm._data.returns import returns_to_score
from skdfm._data.screen.estimators import ReturnsTransformer
from skdfm._data.screen.trust import Trust
from skdfm._data.table import (
    Table,
    as_table,
    by_step,
    read_features,
    require_finite_result,
)
from skdfm._data.transformer import like_input
from skdfm.factor_model._autoregression import bound_growth, forecast_values
from skdfm.factor_model._dfvcm_kernel import log_density
from skdfm.factor_model._lmdfm_kernel import FactorFit, stacked_variance
from skdfm.factor_model._settings import FactorModelSettings
from skdfm.utils._listing import counted
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_choice, check_number
from skdfm.utils._typing import Array, Data

#: `describe` names so many series each way, of those that are correlated by this much.
_MOST_NAMED = 3
_LEAST_CORRELATION = 0.1


def factor_names(n_factors: int) -> list[str]:
    """The factors' names as columns."""
    return [f"factor{number}" for number in range(n_factors)]


def name_highest(correlations: Array, names: Sequence[Hashable]) -> str:
    """The few series that are most correlated with a factor."""
    highest = np.argsort(-correlations, kind="stable")[:_MOST_NAMED]
    named = highest[correlations[highest] >= _LEAST_CORRELATION]
    return ", ".join(str(names[position]) for position in named)


class LMDFMFactors(OneToOneFeatureMixin, ReturnsTransformer):
    """The common factors of some returns, and their dynamics where they have any.

    This is the long-memory dynamic factor model (LMDFM): the part of the returns that the series
    have in common, as a few factors that follow a vector autoregression (VAR). Returns seldom
    foretell each other, so by default the factors are usually their principal components. The
    paper's model is ``LMDFMFactors(10, 13, window=52)``.

    Parameters
    ----------
    n_factors : int or "auto", default="auto"
        The number of factors, at most the number of series and less than `window`. "auto" takes
        up to 6 that stand out from noise, which may be none.
    factor_lags : int or "auto", default="auto"
        The order of the VAR. "auto" takes none unless up to 5 foretell a tenth of the factors'
        variance, and then fits a Yule-Walker VAR to the principal components. A number above 0
        gives the paper's estimator: the components of the returns and their lags together, which
        spreads one driver over ``factor_lags + 1`` factors.
    window : int or None, default=None
        The number of latest rows to estimate from. Lags that are given read twice as many rows
        before it. None takes the last 1,500 rows, or with such lags, all that they leave.
    spectral_rank : int or None, default=None
        How many principal components to keep at each frequency first. None keeps all.
    max_radius : float or None, default=0.99
        Damp the VAR to this spectral radius. None leaves it as estimated.
    output : {"factors", "appended", "common", "idiosyncratic"}, default="factors"
        What `transform` returns. "appended" is X and then the factors, for a forecaster's `exog`.
        The last two are in the units of X and add up to it; the mean is in the common part.
    sign : {"sum", "largest"}, default="sum"
        Each factor's sign makes the sum of its loadings positive, or its largest weight. "sum"
        flips less often from one fit to the next.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    n_factors_, factor_lags_ : int
        The orders that were given or chosen. They are the sizes in the shapes below.
    explained_variance_ : ndarray of shape (n_factors,)
        The factors' variances, largest first.
    explained_variance_ratio_ : ndarray of shape (n_factors,)
        Their shares of the variance of the standardised series and all their lags.
    filter_ : ndarray of shape (factor_lags + 1, n_factors, n_series)
        The weights that turn standardised returns at each lag into factor scores.
    loadings_ : DataFrame of shape (n_series, n_factors), or ndarray where X was one
        The loadings of the standardised series in Form II.
    lag_loadings_ : ndarray of shape (factor_lags + 1, n_series, n_factors)
        Their loadings on factors of unit variance at each lag, in Form I.
    var_coefs_ : ndarray of shape (factor_lags, n_factors, n_factors)
        The VAR's coefficients after damping, lag 1 first.
    autocovariance_ : ndarray of shape (factor_lags + 1, factor_lags + 1, n_factors, n_factors)
        Entry ``[j, k]`` is the covariance of the factors at lag j with those at lag k.
    error_variance_ : ndarray of shape (n_factors,)
        The variances of the VAR's errors.
    spectral_radius_ : float
        The VAR's spectral radius before damping, to within 0.002.
    mean_, scale_ : ndarray of shape (n_series,)
        Each series' mean and standard deviation over the window.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    YWpcARIdiosyncratic : The factor model's part for each series alone.
    DFVCMVolatility : Variances and covariances from the factor model.
    skdfm.plot.factor_loadings : The loadings.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from skdfm import LMDFMFactors
    >>> from skdfm.datasets import load_vix
    >>> factors = LMDFMFactors().fit(load_vix().X)
    >>> factors.n_factors_, factors.factor_lags_
    (1, 0)
    >>> factors.describe().loc["factor0", "moves_with"]
    'SP500, NASDAQ, WTI'
    """

    def __init__(
        self,
        n_factors: int | str = "auto",
        factor_lags: int | str = "auto",
        *,
        window: int | None = None,
        spectral_rank: int | None = None,
        max_radius: float | None = 0.99,
        output: str = "factors",
        sign: str = "sum",
        trust: Any = None,
    ) -> None:
        self.n_factors = n_factors
        self.factor_lags = factor_lags
        self.window = window
        self.spectral_rank = spectral_rank
        self.max_radius = max_radius
        self.output = output
        self.sign = sign
        self.trust = trust

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the factors from the last rows of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first. NaN is a return that is not known. A series with under 10 that
            are gets no loadings.
        y : ignored

        Returns
        -------
        self
        """
        self._check_output()
        table = read_features(self, X, reset=True)
        settings = FactorModelSettings.read(self, table.columns)
        trust = Trust.read(self.trust, X)
        screened = self._screen(table, trust)
        rows = settings.window_rows(screened.known())
        self._store_fit(settings.fit_factors(rows), table._replace(values=rows))
        self._keep_screened(screened, trust)
        return self

    def _check_output(self) -> str:
        outputs = ("factors", "appended", "common", "idiosyncratic")
        return check_choice("output", self.output, outputs)

    def _store_fit(self, fit: FactorFit, table: Table) -> Self:
        """Become the fitted estimator of a kernel's result, on the last rows of a table."""
        n_lags, n_factors = fit.coefs.shape[:2]
        self._fit = fit
        self._keep_tail(table, fit.n_filter_lags)
        self.mean_ = fit.mean
        self.scale_ = fit.scale
        self.n_factors_ = n_factors
        self.factor_lags_ = n_lags
        self.explained_variance_ = fit.eigenvalues
        # Constant series have no variance to explain.
        total_variance = stacked_variance(table.values, fit) or np.inf
        self.explained_variance_ratio_ = fit.eigenvalues / total_variance
        self.filter_ = np.zeros((n_lags + 1, *fit.filter.shape[1:]))
        self.filter_[: len(fit.filter)] = fit.filter
        self.loadings_ = fit.filter[0].T
        if not isinstance(table.columns, range):
            self.loadings_ = pd.DataFrame(self.loadings_, table.columns, self._factor_names())
        self.lag_loadings_ = self.filter_.swapaxes(1, 2) * np.sqrt(fit.eigenvalues)
        self.var_coefs_ = fit.coefs
        blocks = fit.autocov.reshape(n_lags + 1, n_factors, n_lags + 1, n_factors)
        self.autocovariance_ = blocks.swapaxes(1, 2)
        self.error_variance_ = fit.error_variance
        self.spectral_radius_ = fit.radius
        return self

    def describe(self) -> pd.DataFrame:
        """Say what each factor is, by the series that follow it most.

        Returns
        -------
        DataFrame of shape (n_factors, 3)
            `variance_share` is `explained_variance_ratio_`. `moves_with` and `moves_against` name
            up to three series each, the most correlated first, down to a correlation of 0.1.
        """
        check_is_fitted(self)
        correlations = self.lag_loadings_[0].T
        columns = {
            "variance_share": self.explained_variance_ratio_,
            "moves_with": [name_highest(row, self._columns) for row in correlations],
            "moves_against": [name_highest(-row, self._columns) for row in correlations],
        }
        return pd.DataFrame(columns, index=self._factor_names())

    def transform(self, X: Data) -> Any:
        """Filter each row of X with the rows before it.

        Rows dated after the training rows take their first lags from those. Otherwise, lags
        before the first row count as the mean.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first.

        Returns
        -------
        DataFrame or ndarray, as X
            The part that `output` names. A row's factors come from the series that it has, and
            are NaN if it has none.
        """
        check_is_fitted(self)
        output = self._check_output()
        fit = self._fit
        values = self._read_with_lags(X, fit.mean)
        scores = fit.score_rows(values, fit.mean)
        if output == "factors":
            return like_input(scores, X, self._factor_names())
        if output == "appended":
            appended = np.hstack([as_table(X, "X").values, scores])
            return like_input(appended, X, self.get_feature_names_out())
        common = fit.mean + scores @ fit.loadings().T
        if output == "common":
            return like_input(common, X)
        without_lags = values[-len(scores) :]
        return like_input(without_lags - common, X)

    def inverse_transform(self, factors: Data) -> Any:
        """Turn factor scores into the returns that they stand for: the means and the common part.

        Parameters
        ----------
        factors : DataFrame or array of shape (n_rows, n_factors)
            Scores, as from `transform`. With ``output="appended"``, its whole table gives X back.

        Returns
        -------
        DataFrame or ndarray of shape (n_rows, n_series), as `factors`
        """
        check_is_fitted(self)
        factors = as_pandas(factors, "factors")
        if self.n_factors_ == 0 and np.shape(factors)[1:] == (0,):
            return like_input(np.tile(self.mean_, (len(factors), 1)), factors, self._columns)
        table = as_table(factors, "factors")
        n_series = len(self._columns)
        if self.output == "appended" and len(table.columns) == n_series + self.n_factors_:
            return like_input(table.values[:, :n_series].copy(), factors, self._columns)
        if len(table.columns) != self.n_factors_:
            raise ValueError(
                f"`factors` must have a column for each of the {self.n_factors_} factors; got "
                f"{len(table.columns)}. Pass what `transform` gives with output='factors'."
            )
        scores = table.values
        names = self._factor_names()
        if set(table.columns) == set(names):  # in any order
            scores = scores[:, [table.columns.index(name) for name in names]]
        return like_input(self.mean_ + scores @ self._fit.loadings().T, factors, self._columns)

    def score(self, X: Data, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of some rows, as `PCA` has, for a search to maximise.

        The covariance is the window's: that of the common part, and each series' own variance. On
        later rows, factors that only fit noise lower the score.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns. Missing ones are left out, and so are series that were constant in training.
        y : ignored

        Returns
        -------
        float
        """
        check_is_fitted(self)
        table = read_features(self, X, reset=False, after=self._dates)
        series = np.flatnonzero(self.scale_ > 0)
        has_returns = returns_to_score(table).any(axis=1)
        errors = (table.values - self.mean_)[np.ix_(has_returns, series)]
        root = self._fit.loadings(series) * np.sqrt(self.explained_variance_)
        own = self._own_variances()[series]
        return float(np.mean([log_density(error, root, own) for error in errors]))

    def _own_variances(self) -> Array:
        """What the factors leave of each series' variance over the window."""
        return self.scale_**2 * self._fit.components.own_shares

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Checked against the names seen in `fit`.

        Returns
        -------
        ndarray of str
        """
        names = super().get_feature_names_out(input_features)
        if self.output == "factors":
            return np.array(self._factor_names(), dtype=object)
        if self.output != "appended":
            return names
        for name in self._factor_names():
            if name in names:
                raise ValueError(
                    f"`X` already has a column named {name!r}, so output='appended' would give "
                    "two. Rename or drop it."
                )
        return np.array([*names, *self._factor_names()], dtype=object)

    def _factor_names(self) -> list[str]:
        return factor_names(self.n_factors_)

    def _factor_path(self, horizon: int) -> Array:
        check_is_fitted(self)
        horizon = check_horizon(horizon, len(self._columns))
        newest_first = self._fit.scores[::-1][: len(self.var_coefs_)]
        with np.errstate(over="ignore", invalid="ignore"):
            path = forecast_values(self.var_coefs_, newest_first, horizon)
        return require_finite_result(path)

    def forecast_factors(self, horizon: int) -> pd.DataFrame:
        """Forecast the factor scores (Eq. 4.1).

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_factors)
        """
        return by_step(self._factor_path(horizon), self._factor_names())

    def forecast_factor_variance(self, horizon: int) -> pd.DataFrame:
        """Forecast the factors' variances (Eq. 4.7).

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_factors)
        """
        check_is_fitted(self)
        horizon = check_horizon(horizon, len(self._columns))
        with np.errstate(over="ignore", invalid="ignore"):
            variances = bound_growth(self._fit.forecast_variances(horizon), self.max_radius)
        return by_step(require_finite_result(variances), self._factor_names())

    def forecast(self, horizon: int) -> pd.DataFrame:
        """Forecast the series' values: their means plus the common part.

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_series)
        """
        path = self._factor_path(horizon)
        return by_step(self.mean_ + path @ self._fit.loadings().T, self._columns)

    def impulse_response(self, shock: int | Data, horizon: int) -> pd.DataFrame:
        """Trace the series' response to a shock at step 1.

        Parameters
        ----------
        shock : int, dict, or array of shape (n_factors,)
            A factor's number, for one standard deviation of its VAR error. Or the unexpected
            returns of some series by name, in the units of X, such as ``{"SPY": -0.01}``: the
            factors then make the moves that are most likely beside those. Or the shock to each
            factor, in the units of the scores.
        horizon : int
            The number of steps.

        Returns
        -------
        DataFrame of shape (horizon, n_series)
            The change in each series, in its own units. Without lags, it is 0 after step 1.
        """
        check_is_fitted(self)
        horizon = check_horizon(horizon, len(self._columns))
        moves = self._read_moves(shock)
        if moves:
            impact = self._likely_impact(moves)
        else:
            impact = self._read_impact(shock)

        # Step 1 is the shock itself, with nothing before it. The VAR gives the steps after.
        newest_first = np.zeros((self.factor_lags_, self.n_factors_))
        newest_first[:1] = impact
        with np.errstate(over="ignore", invalid="ignore"):
            later_steps = forecast_values(self.var_coefs_, newest_first, horizon)[:-1]
        path = require_finite_result(np.vstack([impact, later_steps]))
        responses = path @ self._fit.loadings().T
        responses[0, list(moves)] = list(moves.values())  # with their own parts
        return by_step(responses, self._columns)

    def _read_moves(self, shock: Any) -> dict[int, float]:
        """A shock to named series, by their positions. Empty for a shock to the factors."""
        if not isinstance(shock, Mapping | pd.Series):
            return {}
        if isinstance(shock, pd.Series) and shock.index.tolist() == self._factor_names():
            return {}  # such as a row of `transform`
        moves = {}
        for name, move in shock.items():
            if name not in self._columns:
                raise ValueError(
                    f"`shock` names {name!r}, which is not a column of `X`. Use its column names, "
                    "or a factor's number."
                )
            moves[self._columns.index(name)] = check_number(f"shock[{name!r}]", move)
        return moves

    def _likely_impact(self, moves: dict[int, float]) -> Array:
        """The regression of the factors' errors on those series' unexpected returns."""
        series = list(moves)
        loadings = self._fit.loadings(np.array(series))
        with_factors = loadings * self.error_variance_
        covariance = with_factors @ loadings.T + np.diag(self._own_variances()[series])
        return np.linalg.lstsq(covariance, list(moves.values()))[0] @ with_factors

    def _read_impact(self, shock: Any) -> Array:
        n_factors = self.n_factors_
        if isinstance(shock, Integral) and 0 <= int(shock) < n_factors:
            impact = np.zeros(n_factors)
            impact[int(shock)] = np.sqrt(self.error_variance_[int(shock)])
            return impact
        if np.shape(shock) == (n_factors,) and np.isfinite(shock).all():
            return np.asarray(shock, dtype=np.float64)
        choices = f"a factor's number (0 to {n_factors - 1}), {n_factors} finite values, or returns"
        if n_factors == 0:
            choices = "returns"
        raise ValueError(
            f"`shock` must be {choices} by the names of series; got {shock!r}, and the model has "
            f"{counted(n_factors, 'factor')}."
        )

"""The pretrained model of any asset's volatility, as an estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from skdfm._data.pretraining import (
    warn_if_spacing_is_new,
    warn_if_trained_on,
)
from skdfm._data.returns import show_columns
from skdfm._data.screen.findings import tell
from skdfm._data.screen.trust import Trust
from skdfm._data.transformer import TableTransformer, like_input
from skdfm.utils._in_sample import scoring
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, repeat_warnings, warn
from skdfm.volatility._asset_model import AssetModel
from skdfm.volatility._events import with_events
from skdfm.volatility._history import OPTIONAL_INPUTS, AssetHistory, AssetInputs
from skdfm.volatility._inputs import append_inputs
from skdfm.volatility._own_rows import OwnRows, RiskForecast, at
from skdfm.volatility._pretrained.features_kernel import is_usable
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.tail_kernel import standard_losses, tail_measures
from skdfm.volatility._pretrained.variance_kernel import variance_paths
from skdfm.volatility._screening import screen_assets
from skdfm.volatility._walk import walk


class PretrainedVolatility(OneToOneFeatureMixin, TableTransformer, AssetModel):
    """Forecast any asset's variance, value at risk and expected shortfall from its returns.

    The log of a coming variance is linear in a few moving averages of the asset's returns. Its
    coefficients were learned from some 150 assets up to 2015-12-31, so nothing is optimised, and
    a month of returns is enough to start. The asset's own past then adds its quarterly cycle of
    earnings, its bias, and the shape of its losses. Each column is forecast alone, on its own
    rows: a step is its next return. With `weights`, a sum of the columns is forecast as one
    series. For positions that are held, and for their parts of the risk, use `portfolio_risk`.

    Parameters
    ----------
    events : dict or DataFrame, optional
        The dates of earnings, past and coming, as published: by asset, or as a table of ticker and
        date. Each adds the asset's usual jump to the variance. Whether that comes on the day or
        the next is learned, unless a date has an hour.
    periods_per_year : float, optional
        The number of rows a year, which chooses the daily, weekly or monthly coefficients. By
        default it follows each series' own dates, and is 252 without them.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    periods_per_year_ : ndarray of shape (n_series,)
        The number that each series was given: 365 for one that trades seven days a week.
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    skdfm.risk.backtest_risk : Judge this forecast and its rivals on your own returns.
    skdfm.preprocessing.daily_range : The `ranges` of price bars.
    skdfm.preprocessing.realized_variance : The `realized` variances of intraday prices.
    skdfm.factor_model.DFVCMVolatility : Covariances, to build a portfolio on.

    Examples
    --------
    >>> from skdfm import PretrainedVolatility
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> model = PretrainedVolatility().fit(data.X, implied=data.y["VIX"])
    >>> model.forecast_variance(22).shape
    (22, 3)
    >>> model.value_at_risk(0.99).round(3).to_dict()
    {'SP500': 0.045, 'NASDAQ': 0.059, 'WTI': 0.095}
    """

    def __init__(
        self, *, events: Data = None, periods_per_year: float | None = None, trust: Any = None
    ) -> None:
        self.events = events
        self.periods_per_year = periods_per_year
        self.trust = trust

    def fit(
        self,
        X: Data,
        y: Any = None,
        *,
        ranges: Data = None,
        implied: Data = None,
        realized: Data = None,
    ) -> Self:
        """Check and keep the returns, and any ranges, implied index and realized variances.

        Parameters
        ----------
        X : DataFrame, Series or array of shape (n_rows, n_series)
            Returns in any unit, oldest first. NaN is a row that a series does not have. A series
            with under 10 returns gets NaN, and a warning.
        y : ignored
        ranges : like X, optional
            Each row's `daily_range`. Rows are matched by date, and columns by name. A series
            without a column is forecast without.
        implied : Series or DataFrame, optional
            An implied volatility index, as known at each row's close. A Series is one market's,
            such as the VIX, for every asset. A DataFrame has each asset's own, under its name.
        realized : like X, optional
            Each row's `realized_variance`, in the squared unit of X, and matched as `ranges` are.
            It may leave out the night, for which the model allows.

        Returns
        -------
        self
        """
        return self._fit_anew(X, ranges=ranges, implied=implied, realized=realized)

    def update(
        self, X: Data, *, ranges: Data = None, implied: Data = None, realized: Data = None
    ) -> Self:
        """Append later rows. The result is that of a fit on all the rows.

        Parameters
        ----------
        X : DataFrame, Series or array of shape (n_new, n_series)
            The returns that follow the origin.
        ranges, implied, realized : optional
            As in `fit`, for the new rows.

        Returns
        -------
        self
        """
        return self._append(X, ranges=ranges, implied=implied, realized=realized)

    def transform(
        self, X: Data, *, ranges: Data = None, implied: Data = None, realized: Data = None
    ) -> Any:
        """Give each row the variance that was forecast, at its close, for the next return.

        Parameters
        ----------
        X : DataFrame, Series or array of shape (n_rows, n_series)
            Returns. Rows that are dated after the training rows go on from them.
        ranges, implied, realized : optional
            As in `fit`, for these rows. The training rows keep their own by default.

        Returns
        -------
        DataFrame or ndarray, as X
            NaN until a series has 10 returns.
        """
        inputs = self._read_new(X, ranges=ranges, implied=implied, realized=realized)
        n_rows = len(inputs.table.values)
        inputs = self._with_training_rows(inputs)
        origins = np.arange(len(inputs.table.values))[-n_rows:]
        with gather_warnings() as gathered:
            trust = self._trust | Trust.read(None, X, implied)
            history, notices = screen_assets(inputs, trust, self.periods_per_year)
            tell(notices)
            history = self._with_events(history)
            self._warn_of_limits(history, origins[-1:])
        repeat_warnings(gathered, self._warned)
        return like_input(self._variances_after(history, origins, 1)[..., 0].T, X)

    def _with_training_rows(self, inputs: AssetInputs) -> AssetInputs:
        training = self._given
        dates = inputs.table.dates
        if self._dates is not None and dates is not None and self._dates.precedes(dates):
            return append_inputs(training, inputs)
        if not inputs.optional():
            if np.array_equal(inputs.table.values, training.table.values, equal_nan=True):
                return training
            if training.optional():
                names = " and ".join(f"`{name}`" for name in training.optional())
                warn(
                    f"The model was fitted with {names}, but these rows are transformed from "
                    "their returns alone. Pass those to `transform` too."
                )
        return inputs

    def score(self, X: Data, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of later rows, each under its own step's forecast.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The returns after the origin. The series count as independent, and those without a
            positive forecast are left out.
        y : ignored

        Returns
        -------
        float
        """
        score = super().score(X)
        with scoring():
            warn_if_trained_on(self._dates, "PretrainedVolatility")
        return score

    def _with_events(self, history: AssetHistory) -> AssetHistory:
        return with_events(history, self.events)

    def _forecast(self, rows: OwnRows, origins: Array, horizon: int, levels: Array) -> RiskForecast:
        learned = learned_for(rows.periods_per_year)
        paths = variance_paths(rows, learned.coefficients, learned.spacing)
        variances = paths.after(origins, horizon)
        if len(levels) == 0:
            return RiskForecast.scaled(variances, levels, levels)
        losses = standard_losses(rows.returns, paths.next_variance, learned.spacing)
        return RiskForecast.scaled(variances, *tail_measures(losses, origins, levels, learned.tail))

    def _warn_of_limits(self, history: AssetHistory, origins: Array) -> None:
        warn_if_trained_on(history.table.dates, "PretrainedVolatility", int(origins[0]))
        for periods_per_year in np.unique(history.periods_per_year).tolist():
            warn_if_spacing_is_new(periods_per_year)
        for name in history.inputs.optional():
            _warn_if_not_usable(history, origins, name)


def _warn_if_not_usable(history: AssetHistory, origins: Array, name: str) -> None:
    """Warn of series that have an optional input, but are forecast without it."""

    def lacks_input(rows: OwnRows, positions: Array) -> Array:
        spacing = learned_for(rows.periods_per_year).spacing
        return ~at(is_usable(getattr(rows, name), spacing), positions)[..., None]

    is_lacking = (walk(history, origins, lacks_input, 1) == 1).any(axis=(1, 2))
    has_input = ~np.isnan(getattr(history.inputs, name)).all(axis=0)
    if has_input.any():  # an input may be meant for some series alone, but not for none
        is_lacking &= has_input
    if is_lacking.any():
        where = "the last row" if len(origins) == 1 else "some origins"
        what = OPTIONAL_INPUTS[name]
        warn(
            f"{show_columns(history.table.columns, is_lacking)}: forecast without {what}, which "
            f"{where} or most of the months before lack. Supply {what} for every row."
        )

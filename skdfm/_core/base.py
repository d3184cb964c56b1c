"""The contract that every forecaster keeps, and the hooks through which a model fills it in."""

from collections.abc import Hashable, Mapping
from copy import copy, deepcopy
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skdfm._core.dated import dated_table, dates_ahead
from skdfm._core.guards.unused_factors import refuse_unused_factors
from skdfm._core.history import (
    History,
    append_rows,
    first_amended_row,
    in_order_of,
    name_underlyings,
    read_history,
    read_only_copy,
    without_stand_ins,
)
from skdfm._core.needs import Needs
from skdfm._core.outputs import read_forecast
from skdfm._core.reach import within_reach
from skdfm._core.scoring.folds import are_training_rows, require_a_fold, tell_of_stages
from skdfm._core.scoring.gains import gains_by_cell, gains_by_row, mean_gain, read_row_weights
from skdfm._core.scoring.in_sample import ForecastsAndOutcomes, forecast_in_sample
from skdfm._core.screening.calendar import require_following
from skdfm._core.screening.doors import LaterRows, rows_to_fit, rows_to_score
from skdfm._core.snapshot import FITTED_ATTRIBUTES, READ_ONLY, has_settings_of, unfitted_copy
from skdfm._core.state import (
    CheckedSettings,
    FittedState,
    check_model,
    estimate_state,
    forecast_from,
    move_state,
    quantiles_from,
)
from skdfm._core.wrapped import slice_rows, trust_of
from skdfm._data.frames import as_pandas
from skdfm._data.screen.findings import Notice, as_frame
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm._data.table import by_step, check_features, count_rows, dates_of, read_features
from skdfm._time.folds import USUAL_HORIZON, is_too_long, require_one_forecast
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_flag, check_int
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import Gathered, gather_warnings, repeat_warnings


def _overrides(forecaster: "BaseForecaster", method: str) -> bool:
    """Whether a subclass has replaced one of BaseForecaster's methods."""
    owner = next(kind for kind in type(forecaster).__mro__ if method in vars(kind))
    return owner is not BaseForecaster


def _has_quantiles(forecaster: "BaseForecaster") -> bool:
    return _overrides(forecaster, "project_quantiles")


class BaseForecaster(RegressorMixin, BaseEstimator):
    """The base of every forecaster. Subclass it to add a model of your own.

    It reads and checks the data, labels the results and moves the origin. A model supplies only
    its mathematics, on arrays, through these hooks. `project` is the only one that it must have.

    ===================== =================================================================
    `check_settings`      Refuse bad settings, once for a fit or a whole backtest.
    `estimate`            Return the parameters.
    `project`             Return the forecast.
    `project_quantiles`   Return quantiles. The model then has `forecast_quantiles`.
    `advance`             Return the parameters for a later origin, without estimating.
    `reestimate`          Return what `estimate` would, where earlier work can be reused.
    `declare_needs`       Say what `forecast_panel` must give it, such as the latest returns.
    ===================== =================================================================

    Hooks return things and change nothing. Their `self` is a read-only copy of the estimator as
    it was at the fit, so a later `set_params` cannot reach a fitted model, and a call that is
    refused leaves the model as it was.

    Attributes
    ----------
    state_ : FittedState
        The settings, the history and the parameters. `fit` and `update` replace it whole.
    last_level_ : Series
        Each index's level at the origin: the flat forecast.
    underlyings_ : dict
        Each index's column of X, where the model uses one.
    findings_ : DataFrame
        What the screen repaired or left out. A subclass may add the setting `trust`.

    See Also
    --------
    skdfm.forecasting.check_forecaster : Tests that a model keeps the contract.

    Examples
    --------
    >>> import numpy as np
    >>> from skdfm import BaseForecaster
    >>> class Reverting(BaseForecaster):
    ...     def __init__(self, speed=0.5):
    ...         self.speed = speed
    ...
    ...     def estimate(self, history, settings):
    ...         return np.nanmean(history.levels, axis=0)
    ...
    ...     def project(self, state, horizon):
    ...         steps = np.arange(1, horizon + 1)[:, None]
    ...         distance = state.history.levels[-1] - state.parameters
    ...         return state.parameters + distance * (1 - self.speed) ** steps
    >>> Reverting().fit(None, [12.0, 20.0]).forecast(2)[0].tolist()
    [18.0, 17.0]
    """

    state_: FittedState
    #: The rows before the screen, which later ones may throw new light on.
    _given: History
    _trust: Trust
    _notices: list[Notice]

    # The hooks.

    def check_settings(self, history: History) -> CheckedSettings | None:
        """Hook: raise ValueError for a bad setting. By default there is nothing to check.

        Parameters
        ----------
        history : History
            Read its columns, not its values or its length: the result serves later origins too.

        Returns
        -------
        CheckedSettings or None
            The other hooks receive it.
        """
        return None

    def estimate(self, history: History, settings: Any) -> Any:
        """Hook: estimate the model. Raise `NotEnoughDataError` where the history is too short.

        Parameters
        ----------
        history : History
            The rows up to the origin.
        settings : CheckedSettings
            What `check_settings` returned.

        Returns
        -------
        object
            Anything; None by default. It becomes ``state.parameters``, and outlives this origin
            under ``refit=False``, so `project` should read the latest rows from the history.
        """
        return None

    def project(self, state: FittedState, horizon: int) -> Array:
        """Hook: forecast from the last row of ``state.history``.

        Parameters
        ----------
        state : FittedState
            The rows up to the origin, and the parameters.
        horizon : int
            The number of steps.

        Returns
        -------
        ndarray of shape (horizon, n_indexes)
        """
        raise NotImplementedError(f"{type(self).__name__} must define `project(state, horizon)`.")

    def project_quantiles(self, state: FittedState, horizon: int) -> Mapping[float, Array]:
        """Hook: forecast quantiles. By default there are none.

        Parameters
        ----------
        state : FittedState
            The rows up to the origin, and the parameters.
        horizon : int
            The number of steps.

        Returns
        -------
        dict
            For each probability, such as 0.95, levels of shape (horizon, n_indexes).
        """
        return {}

    def advance(self, state: FittedState, history: History) -> Any:
        """Hook: the parameters at a later origin under ``refit=False``. By default, the same.

        Parameters
        ----------
        state : FittedState
            That of the earlier origin.
        history : History
            The rows of the same data up to the new origin. A sliding window has lost some. For
            the score of the training rows, the new origin is an earlier one.

        Returns
        -------
        object
        """
        return state.parameters

    def reestimate(self, state: FittedState, history: History) -> Any:
        """Hook: the parameters at a later origin under ``refit=True``. By default, `estimate`'s.

        Parameters
        ----------
        state, history
            As in `advance`. The state may save work, but must not change the result.

        Returns
        -------
        object
        """
        return self.estimate(history, state.settings)

    def declare_needs(self) -> Needs:
        """Hook: what the model needs of a panel. By default, nothing but the indexes' levels.

        It is called before any fit, and so reads the settings alone.

        Returns
        -------
        Needs
        """
        return Needs()

    # The contract.

    def fit(self, X: Data, y: Data) -> Self:
        """Estimate the model. The last row is the forecast origin.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series), or None
            Returns, oldest first. None suits a model that needs no returns.
        y : DataFrame, Series or array of shape (n_rows, n_indexes) or (n_rows,)
            Index levels on the same rows. An index whose last closes are missing or false is
            forecast from the one before them, as `forecast_table` shows.

        Returns
        -------
        self
        """
        given = read_only_copy(read_history(X, y))
        return self._fit_given(given, trust_of(self, X, y), said_before={}, check_settings=True)

    def update(self, X: Data, y: Data, refit: bool = True) -> Self:
        """Append later rows and move the origin to the last of them.

        Parameters
        ----------
        X : DataFrame or array of shape (n_new, n_series), or None
            The returns that follow the origin.
        y : DataFrame, Series or array of shape (n_new, n_indexes) or (n_new,)
            The index levels on the same rows.
        refit : bool, default=True
            True equals a fit on all the rows, with the settings as they are now. False keeps the
            estimated parameters, and the settings that they were estimated with.

        Returns
        -------
        self
        """
        refit = check_flag("refit", refit)
        later = self._read_rows(X, y)
        require_following(self._given, later, is_scored=False)
        _require_like(self.state_, later)
        given = read_only_copy(append_rows(self._given, later))
        trust = self._trust | trust_of(self, X, y)
        if refit and not has_settings_of(self, self.state_.model):
            return self._fit_given(given, trust, self._warned, check_settings=True)
        return self._fit_given(given, trust, self._warned, check_settings=False, refit=refit)

    def forecast(self, horizon: int) -> pd.DataFrame:
        """Forecast the index levels.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes)
            Indexed by step, from 1.
        """
        state = self._fitted_state()
        levels = forecast_from(state, check_horizon(horizon, len(state.history.indexes)))
        return by_step(levels, state.history.indexes)

    @available_if(_has_quantiles)
    def forecast_quantiles(self, horizon: int) -> pd.DataFrame:
        """Forecast the quantiles of the index levels. Only a model with quantiles has this.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes * n_quantiles)
            Indexed by step, with the columns (series, quantile).
        """
        state = self._fitted_state()
        quantiles = quantiles_from(state, check_horizon(horizon, len(state.history.indexes)))
        levels = np.stack(list(quantiles.values()), axis=2).reshape(horizon, -1)
        labels = [state.history.indexes, list(quantiles)]
        return by_step(levels, pd.MultiIndex.from_product(labels, names=["series", "quantile"]))

    def forecast_table(self, horizon: int, *, calendar: Data = None) -> pd.DataFrame:
        """Forecast the index levels, with the date of each step and any quantiles.

        Parameters
        ----------
        horizon : int
            The number of steps after the origin.
        calendar : str or sequence of dates, optional
            An exchange's code, such as "XNYS"; "weekdays"; "24/7"; or the coming dates. By default
            each index's exchange is inferred from its ticker and from the days that the rows lack.
            Weekly and monthly rows keep their place in the period, such as its last trading day.

        Returns
        -------
        DataFrame, one row for each index and step
            `series`, `origin`, `step`, `date`, `forecast`, `flat`, and ``q0.05`` and so on where
            the model has quantiles. Without dates, `origin` and `date` are row numbers.

        Warns
        -----
        DataWarning
            Where the exchange is guessed, or none fits, or its holidays are not known so far back.

        Examples
        --------
        >>> from skdfm import FlatForecaster
        >>> from skdfm.datasets import load_vix
        >>> FlatForecaster().fit(None, load_vix().y).forecast_table(2)
          series     origin  step       date  forecast   flat
        0    VIX 2018-12-31     1 2019-01-02     25.42  25.42
        1    VIX 2018-12-31     2 2019-01-03     25.42  25.42
        """
        history = self._fitted_state().history
        future = dates_ahead(
            history, self.underlyings_, check_horizon(horizon, len(history.indexes)), calendar
        )
        return dated_table(self, history, future)

    def predict(self, X: Data) -> Array:
        """Forecast one step for each row of X.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series)
            The rows after the origin. They lie in the future, so their values are not used.

        Returns
        -------
        ndarray of shape (horizon, n_indexes), or (horizon,) where y had one dimension
            NaN, with a warning, at steps that `forecast` would refuse. All the steps start from
            the origin, so many rows get a warning, or without dates an error, as in `score`.
        """
        history = self._fitted_state().history
        if X is None:
            raise ValueError("`predict` takes its horizon from `X`. Without one, use `forecast`.")
        if hasattr(self, "n_features_in_"):
            dates = read_features(self, X, reset=False, after=history.dates).dates
        else:
            dates = dates_of(X, after=history.dates)
        horizon = check_int("horizon", count_rows(X))
        if horizon != self._given.n_rows:  # scikit-learn's checks predict the training rows
            require_a_fold(self._given, horizon, dates)
        require_one_forecast(history.dates, dates, horizon)
        levels = within_reach(partial(forecast_array, self), horizon, "get NaN")
        if history.y_is_1d:
            return levels[:, 0]
        return levels

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """The flat forecast's mean squared error less this model's. Positive beats flat.

        A close that is missing or false is not scored, and with none left the score is 0. Steps
        that `forecast` would refuse gain nothing, with a warning.

        Over 66 daily rows, or 26 longer ones, as in the folds of `TimeSeriesSplit`, are forecast 13
        at a time by a copy that `update` moves through them. Without dates, so many are refused.
        The training rows get an in-sample score: the estimates forecast their later half, 13 rows
        at a time.

        Parameters
        ----------
        X : DataFrame or array of shape (horizon, n_series), or None
            The rows after the origin. No forecast reads a row after its own origin.
        y : DataFrame, Series or array of shape (horizon, n_indexes) or (horizon,)
            The levels that came to pass.
        sample_weight : array of shape (horizon,), optional
            A weight for each row after the origin.

        Returns
        -------
        float
        """
        rows = self._read_rows(X, y)
        weights = read_row_weights(sample_weight, rows.n_rows)
        if are_training_rows(self._given, rows):
            return mean_gain(gains_by_cell(in_sample_forecasts(self, USUAL_HORIZON)))
        require_a_fold(self._given, rows.n_rows, rows.dates)
        require_following(self._given, rows, is_scored=True)
        if is_too_long(rows.n_rows, self._given.dates):
            return mean_gain(self._gains_in_stages(as_pandas(X, "X"), as_pandas(y, "y")), weights)
        return mean_gain(self._gains(rows, X, y), weights)

    @property
    def findings_(self) -> pd.DataFrame:
        """What the screen repaired or left out: `series`, `start`, `end`, `kind` and `action`."""
        self._fitted_state()
        return as_frame(self._notices)

    @property
    def last_level_(self) -> pd.Series:
        """Each index's level at the origin: the flat forecast."""
        return self._by_index(self._fitted_state().history.levels[-1])

    @property
    def underlyings_(self) -> dict[Hashable, Hashable]:
        """Each index's column of X. Empty for a model that uses none."""
        state = self._fitted_state()
        return name_underlyings(state.history, state.settings.underlying_columns)

    # What the contract's methods share.

    def _fit_given(
        self,
        given: History,
        trust: Trust,
        said_before: Gathered,
        *,
        check_settings: bool,
        refit: bool = True,
    ) -> Self:
        """Screen all the rows. Then start from the settings as they are now, or move the state."""
        with gather_warnings() as gathered:
            if check_settings:
                checked = check_model(self, given)
                history, notices = rows_to_fit(given, checked.settings, trust)
                state = estimate_state(checked, history)
                refuse_unused_factors(state)
            else:
                history, notices = rows_to_fit(given, self.state_.settings, trust)
                state = move_state(self.state_, history, refit=refit)
        # A daily update should not repeat what the fit has said. A filter may make them errors.
        repeat_warnings(gathered, said_before)
        self._adopt(state, said_before | gathered)
        self._given = given
        self._trust = trust
        self._notices = notices
        return self

    def _must_start_afresh(self, earlier: History, later: History) -> bool:
        """Whether `reestimate` may have kept work on rows that the screen has since changed."""
        return _overrides(self, "reestimate") and first_amended_row(earlier, later) is not None

    def _adopt(self, state: FittedState, warned: Gathered) -> None:
        """Become the estimator of a state, as if its rows had been given. Nothing here can fail."""
        for name in FITTED_ATTRIBUTES:
            if name in vars(self):
                delattr(self, name)
        self.state_ = state
        self._warned = warned
        self._given = without_stand_ins(state.history)
        self._trust = Trust()
        self._notices = []
        columns = state.history.columns
        if len(columns) > 0:
            self.n_features_in_ = len(columns)
            if all(isinstance(column, str) for column in columns):
                self.feature_names_in_ = np.array(columns, dtype=object)

    def _fitted_state(self) -> FittedState:
        if not self.__sklearn_is_fitted__():  # scikit-learn's own test is slow, but words it well
            check_is_fitted(self)
        return self.state_

    def _read_rows(self, X: Data, y: Data) -> History:
        """Rows with the columns of the fit."""
        self._fitted_state()
        history = self._given
        rows = in_order_of(read_history(X, y, history.dates), history.indexes)
        if X is not None and hasattr(self, "n_features_in_"):
            check_features(self, X, reset=False)
        return rows

    def _gains(self, rows: History, X: Data, y: Data) -> Array:
        """Each row's gain from this origin. X and y, which the rows are of, may carry trust."""
        later = later_rows_of(self, rows, X, y)
        return gains_by_row(later, self.state_.history.levels[-1], partial(forecast_array, self))

    def _gains_in_stages(self, X: Data, y: Data) -> Array:
        """Those of a copy whose origin moves on after every few rows."""
        n_rows = count_rows(y)
        tell_of_stages(n_rows)
        moving = deepcopy(self)
        gains = []
        with gather_warnings() as gathered, inner_fits():
            for start in range(0, n_rows, USUAL_HORIZON):
                rows = slice(start, start + USUAL_HORIZON)
                new_x = slice_rows(X, rows)
                new_y = slice_rows(y, rows)
                stage = moving._read_rows(new_x, new_y)
                gains.append(moving._gains(stage, new_x, new_y))
                if rows.stop < n_rows:
                    moving.update(new_x, new_y)
        repeat_warnings(gathered)
        return np.concatenate(gains)

    def _by_index(self, values: Array) -> pd.Series:
        return pd.Series(values.copy(), index=pd.Index(self.state_.history.indexes))

    def __setattr__(self, name: str, value: Any) -> None:
        if READ_ONLY in vars(self):
            raise AttributeError(
                f"A hook of {type(self).__name__} set `self.{name}`, but one `self` serves many "
                "origins, so it is read-only. Return the value from `estimate`, and read it from "
                "`state.parameters`."
            )
        super().__setattr__(name, value)

    def __sklearn_is_fitted__(self) -> bool:
        return "state_" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = True
        tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # the score is a gain over flat, not an R²
        return tags


def runs_on_hooks(estimator: Any) -> bool:
    """Whether the hooks say all: a subclass that overrides a public method expects it called."""
    if not isinstance(estimator, BaseForecaster):
        return False
    methods = ("fit", "update", "forecast", "forecast_quantiles")
    return not any(_overrides(estimator, method) for method in methods)


def forecast_array(forecaster: BaseForecaster, horizon: int) -> Array:
    """What `forecast` gives, without the cost of labels."""
    state = forecaster._fitted_state()
    if _overrides(forecaster, "forecast"):
        return read_forecast(forecaster, horizon, state.history.indexes)
    return forecast_from(state, horizon)


def later_rows_of(forecaster: BaseForecaster, later: History, *tables: Data) -> LaterRows:
    """The rows after a forecaster's own, as they may be scored. `tables` may carry trust."""
    trust = forecaster._trust | trust_of(forecaster, *tables)
    state = forecaster.state_
    pairs = name_underlyings(state.history, state.settings.underlying_columns)
    return rows_to_score(forecaster._given, later, pairs, trust)


def in_sample_forecasts(forecaster: BaseForecaster, horizon: int) -> ForecastsAndOutcomes:
    """A forecaster's forecasts of its own training rows."""

    def forecast_of(state: FittedState) -> Array:
        moved = copy(forecaster)
        moved.state_ = state
        return within_reach(partial(forecast_array, moved), horizon, "are not scored")

    state = forecaster._fitted_state()
    return forecast_in_sample(state, forecaster._given, forecaster._trust, horizon, forecast_of)


def put_in_state(forecaster: BaseForecaster, state: FittedState) -> None:
    """Make an estimator that nobody else holds the fitted estimator of `state`."""
    forecaster._adopt(state, {})


def estimator_of(state: FittedState) -> BaseForecaster:
    """A new fitted estimator. Nothing that is done to it can change `state`."""
    forecaster = unfitted_copy(state.model)
    put_in_state(forecaster, state)
    return forecaster


def _require_like(state: FittedState, later: History) -> None:
    """Refuse later rows that lack what the fit had."""
    uses_returns = state.history.returns is not None and state.settings.n_return_rows > 0
    if uses_returns and later.returns is None:
        raise ValueError("This model was fitted with returns, so `update` needs `X` too.")
    if state.history.dates is not None and later.dates is None:
        raise ValueError(
            "This model was fitted on dated rows, so `update` needs dated rows too. Pass "
            "DataFrames, such as `y.iloc[[i]]` for one row."
        )

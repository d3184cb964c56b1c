"""The life cycle: settings are checked, estimating gives a state, and moving gives a new one."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from skdfm._core.history import ALL_ROWS, History
from skdfm._core.outputs import check_levels, check_probability
from skdfm._core.snapshot import read_only_snapshot
from skdfm._data.long_table import require_own_columns
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

#: A `BaseForecaster`. That class is built on this module, which therefore does not import it.
Forecaster = Any


@dataclass(frozen=True, eq=False, kw_only=True)
class CheckedSettings:
    """What a model's `check_settings` found. A model may subclass it to add fields.

    Parameters
    ----------
    underlying_columns : tuple, default=()
        For each index, its underlying's position in X, or None. It gives `underlyings_`.
    n_return_rows : int, default=all
        How many of the last rows of X the model reads. Its history may lack the older ones.
    slow_start : bool, default=False
        Whether `estimate` costs far more than `reestimate`. A backtest then gives each worker one
        long run of origins.
    return_columns : tuple, default=()
        The positions of any other columns of X that it reads as returns. The screen repairs those
        and the underlyings, and leaves the rest as they are.

    See Also
    --------
    BaseForecaster : The hooks.

    Examples
    --------
    >>> import numpy as np
    >>> from skdfm import BaseForecaster
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.forecasting import CheckedSettings
    >>> class ReadsLastYear(BaseForecaster):
    ...     def check_settings(self, history):
    ...         return CheckedSettings(n_return_rows=252)
    ...
    ...     def project(self, state, horizon):
    ...         last_levels = state.history.levels[-1]
    ...         return np.tile(last_levels, (horizon, 1))
    >>> data = load_vix()
    >>> ReadsLastYear().fit(data.X, data.y).state_.history.returns.shape
    (252, 3)
    """

    underlying_columns: tuple[int | None, ...] = ()
    n_return_rows: int = ALL_ROWS
    slow_start: bool = False
    return_columns: tuple[int, ...] = ()

    @cached_property
    def columns_of_returns(self) -> frozenset[int]:
        """The positions of the underlyings and of the `return_columns`."""
        underlyings = [column for column in self.underlying_columns if column is not None]
        return frozenset([*underlyings, *self.return_columns])


@dataclass(frozen=True, eq=False, repr=False)
class FittedState:
    """All that a fitted forecaster knows. It never changes, and it is not made directly.

    Attributes
    ----------
    model : BaseForecaster
        A read-only, unfitted copy of the estimator, with the settings that it had at the fit.
    settings : CheckedSettings
        What its `check_settings` returned.
    history : History
        The rows up to the origin.
    parameters : object
        What its `estimate` returned, or a later `advance` or `reestimate`.

    See Also
    --------
    BaseForecaster : The hooks.

    Examples
    --------
    >>> from skdfm import HARForecaster
    >>> from skdfm.datasets import load_vix
    >>> state = HARForecaster(log=True).fit(None, load_vix().y).state_
    >>> state.model
    HARForecaster(log=True)
    >>> state.history.n_rows
    1257
    """

    model: Forecaster
    settings: Any
    history: History
    parameters: Any
    #: The rows that the parameters were last estimated on.
    estimated_on: History
    #: By its number of steps, a state that reaches further. It is remembered only to save work.
    longer: dict[int, FittedState] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<FittedState of {type(self.model).__name__} on {self.history.n_rows} rows>"

    def __deepcopy__(self, memo: dict[int, Any]) -> FittedState:
        return self  # what never changes can be shared


@dataclass(frozen=True, eq=False)
class CheckedModel:
    """A model that is ready to be estimated on any rows of the data that it was checked against."""

    model: Forecaster
    settings: CheckedSettings


def check_model(estimator: Forecaster, history: History) -> CheckedModel:
    """Copy an estimator's settings as they are now, and check them against the data's columns."""
    model = read_only_snapshot(estimator)
    try:
        settings = model.check_settings(history)
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        # Mark it, so that a backtest does not take it for bad luck at one origin.
        raise SettingError(*error.args) from error
    if settings is None:
        settings = CheckedSettings()
    if not isinstance(settings, CheckedSettings):
        raise TypeError(
            f"`check_settings` of {type(model).__name__} must return CheckedSettings or None; "
            f"got {settings!r}."
        )
    return CheckedModel(model, settings)


def estimate_state(checked: CheckedModel, history: History) -> FittedState:
    """Estimate the model, with the last row of `history` as its origin."""
    history.last_levels(1)  # the flat forecast must exist
    parameters = checked.model.estimate(history, checked.settings)
    return FittedState(checked.model, checked.settings, history, parameters, history)


def move_state(state: FittedState, history: History, *, refit: bool) -> FittedState:
    """A new state at a later origin. Both histories must be rows of the same data."""
    history.last_levels(1)
    if refit and state.model._must_start_afresh(state.history, history):
        parameters = state.model.estimate(history, state.settings)
    elif refit:
        parameters = state.model.reestimate(state, history)
    else:
        parameters = state.model.advance(state, history)
    estimated_on = history if refit else state.estimated_on
    longer = dict(state.longer)
    return FittedState(state.model, state.settings, history, parameters, estimated_on, longer)


def forecast_from(state: FittedState, horizon: int) -> Array:
    """The checked forecast, (horizon, n_indexes)."""
    with np.errstate(over="ignore", invalid="ignore"):  # the check says it better
        levels = state.model.project(state, horizon)
    return check_levels(levels, horizon, state.history.indexes, type(state.model).__name__)


def quantiles_from(state: FittedState, horizon: int) -> dict[float, Array]:
    """The checked quantiles, by ascending probability. Empty for a model that has none."""
    name = type(state.model).__name__
    quantiles = {}
    for probability, levels in sorted(state.model.project_quantiles(state, horizon).items()):
        checked = check_levels(levels, horizon, state.history.indexes, name)
        quantiles[check_probability(probability, name)] = checked
    require_own_columns(quantiles)
    return quantiles

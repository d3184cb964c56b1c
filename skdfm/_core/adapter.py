"""Pipelines, searches and outside models under the same hooks as our own."""

import inspect
from collections.abc import Hashable, Iterable
from contextlib import AbstractContextManager, suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from sklearn.base import clone

from skdfm._core.base import BaseForecaster, estimator_of, put_in_state, runs_on_hooks
from skdfm._core.guards.frozen import count_unseen_rows, refuse_frozen_factors
from skdfm._core.guards.unused_factors import refuse_unnamed_factors
from skdfm._core.history import (
    History,
    count_new_rows,
    read_history,
    read_only_copy,
    without_stand_ins,
)
from skdfm._core.outputs import read_forecast, read_quantiles
from skdfm._core.screening.doors import rows_to_fit
from skdfm._core.state import (
    CheckedModel,
    CheckedSettings,
    FittedState,
    check_model,
    forecast_from,
    move_state,
    quantiles_from,
)
from skdfm._core.wrapped import Parts, final_step, parts_of, slice_rows, trust_of, unwrap
from skdfm._data.screen.trust import Trust, inner_fits
from skdfm._data.tickers import pair_underlyings
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array, Data


def check_any_model(estimator: Any, history: History) -> CheckedModel:
    """Make any forecaster, Pipeline or search ready to be estimated."""
    if not runs_on_hooks(estimator):
        estimator = Adapter(estimator)
    return check_model(estimator, history)


def fitted_estimator(state: FittedState) -> Any:
    """A new fitted estimator, of the kind that the user passed."""
    if not isinstance(state.model, Adapter):
        return estimator_of(state)
    fit: _AdaptedFit = state.parameters
    estimator = deepcopy(fit.estimator)
    if fit.inner_state is not None:
        put_in_state(unwrap(estimator).forecaster, fit.inner_state)
    return estimator


def forecaster_at(state: FittedState) -> Any:
    """The fitted forecaster alone, to be called and not changed. It copies no Pipeline."""
    if not isinstance(state.model, Adapter):
        return estimator_of(state)
    fit: _AdaptedFit = state.parameters
    if fit.inner_state is not None:
        return estimator_of(fit.inner_state)
    return fit.parts.forecaster


def best_params_at(state: FittedState) -> dict[str, Any]:
    """The settings that a search has chosen. Empty for any other model."""
    if not isinstance(state.model, Adapter):
        return {}
    return state.parameters.parts.best_params


def underlyings_of(estimator: Any) -> dict[Hashable, Hashable]:
    """The pairs of a fitted forecaster, Pipeline or search, where it tells them."""
    return dict(getattr(unwrap(estimator).forecaster, "underlyings_", {}))


def wrapped_underlyings(models: Iterable[CheckedModel], history: History) -> dict[int, int]:
    """The position in X of each index's underlying, as Pipelines and searches will pair them."""
    wrapped = [each.model.estimator for each in models if isinstance(each.model, Adapter)]
    paired: dict[int, int] = {}
    for part in parts_of(wrapped):
        if hasattr(part, "underlyings") and history.returns is not None:
            with suppress(SettingError):  # the transformers may make other columns
                found = pair_underlyings(part.underlyings, history.indexes, history.columns)
                paired |= {index: place for index, place in enumerate(found) if place is not None}
    return paired


@dataclass(frozen=True)
class _AdaptedFit:
    """A fitted copy of the user's estimator. Nothing is done to it but to call it."""

    estimator: Any
    parts: Parts
    #: The forecaster's state at the origin, if it runs on hooks. It then stands for the forecaster.
    inner_state: FittedState | None
    #: The position in the whole data of the first row that the estimator was fitted on.
    first_row: int


class Adapter(BaseForecaster):
    """Reaches any estimator through its public methods."""

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def check_settings(self, history: History) -> CheckedSettings:
        final_step(self.estimator)  # refuses what is no forecaster
        return CheckedSettings()

    def estimate(self, history: History, settings: CheckedSettings) -> _AdaptedFit:
        estimator = _fit_copy(self.estimator, history)
        parts = unwrap(estimator)
        refuse_frozen_factors(parts.transformers, history)
        refuse_unnamed_factors(parts)
        if parts.is_frozen:
            # It was not fitted, so it still stands at the origin where it was frozen.
            n_unseen = count_unseen_rows(parts.forecaster, history)
            return _updated_copy(estimator, history, n_unseen)
        inner_state = None
        if runs_on_hooks(parts.forecaster):
            inner_state = parts.forecaster.state_
        return _AdaptedFit(estimator, parts, inner_state, history.start)

    def advance(self, state: FittedState, history: History) -> _AdaptedFit:
        fit: _AdaptedFit = state.parameters
        if fit.inner_state is not None:
            # The inner model gets the whole window, so that it slides as a bare model's does.
            X, y = _rows_for(fit.estimator, history)
            with _screened(history):
                given = read_only_copy(read_history(fit.parts.transform(X), y))
                inner, _ = rows_to_fit(given, fit.inner_state.settings, trust_of(fit.estimator))
            inner = replace(inner, start=history.start - fit.first_row)
            return replace(fit, inner_state=move_state(fit.inner_state, inner, refit=False))

        n_new = count_new_rows(state.history, history)
        window_has_them = 0 <= n_new <= history.n_rows  # a training score moves the origin back
        if window_has_them and can_keep_parameters(fit.parts.forecaster):
            return _updated_copy(fit.estimator, history, n_new)
        return self.estimate(history, state.settings)

    def project(self, state: FittedState, horizon: int) -> Array:
        fit: _AdaptedFit = state.parameters
        if fit.inner_state is not None:
            return forecast_from(fit.inner_state, horizon)
        return read_forecast(fit.parts.forecaster, horizon, state.history.indexes)

    def project_quantiles(self, state: FittedState, horizon: int) -> dict[float, Array]:
        fit: _AdaptedFit = state.parameters
        if fit.inner_state is not None:
            return quantiles_from(fit.inner_state, horizon)
        return read_quantiles(fit.parts.forecaster, horizon, state.history.indexes)


def _rows_for(estimator: Any, history: History) -> tuple[Data, Data]:
    """X and y. A model of ours is told which closes are unknown, and any other gets stand-ins."""
    if isinstance(final_step(estimator), BaseForecaster):
        history = without_stand_ins(history)
    return history.to_user()


def _screened(history: History) -> AbstractContextManager[None]:
    """Within it, levels are not screened again, since their witnesses may have gone."""
    return inner_fits(Trust.of_series(history.indexes))


def _fit_copy(estimator: Any, history: History) -> Any:
    copied = clone(estimator, safe=False)  # a plain class is copied whole
    try:
        with _screened(history):
            returned = copied.fit(*_rows_for(estimator, history))
    except ValueError:
        _raise_the_cause(estimator, history)
        raise
    if returned is None:  # a plain class need not return itself
        return copied
    return returned


def _raise_the_cause(estimator: Any, history: History) -> None:
    """A search reports that all its fits failed. Fit it again, to let the first error through."""
    if not hasattr(estimator, "get_params"):
        return
    strict = {}
    for name, value in estimator.get_params().items():
        if name.endswith("error_score") and value != "raise":
            strict[name] = "raise"
    if strict:
        with _screened(history):
            clone(estimator).set_params(**strict).fit(*_rows_for(estimator, history))


def can_keep_parameters(forecaster: Any) -> bool:
    """Whether it has ``update(X, y, refit=False)``."""
    if not hasattr(forecaster, "update"):
        return False
    for parameter in inspect.signature(forecaster.update).parameters.values():
        if parameter.name == "refit" or parameter.kind is parameter.VAR_KEYWORD:
            return True
    return False


def _updated_copy(estimator: Any, history: History, n_new: int) -> _AdaptedFit:
    """Give a copy the last `n_new` rows. The original may be serving another origin."""
    estimator = deepcopy(estimator)
    parts = unwrap(estimator)
    if n_new > 0:
        X, y = _rows_for(estimator, history)
        new_rows = slice(-n_new, None)
        # Transformers see the whole history, so that they have their lags even without dates.
        with _screened(history):
            X_new = slice_rows(parts.transform(X), new_rows)
            parts.forecaster.update(X_new, slice_rows(y, new_rows), refit=False)
    return _AdaptedFit(estimator, parts, None, history.start)

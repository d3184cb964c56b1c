"""A weighted mean of forecasters."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._core.adapter import check_any_model, fitted_estimator, underlyings_of
from skdfm._core.base import BaseForecaster
from skdfm._core.history import History
from skdfm._core.needs import Needs
from skdfm._core.state import (
    CheckedModel,
    CheckedSettings,
    FittedState,
    estimate_state,
    forecast_from,
    move_state,
)
from skdfm.utils._errors import SettingError
from skdfm.utils._typing import Array

_States = tuple[FittedState, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class _CombinedSettings(CheckedSettings):
    members: tuple[CheckedModel, ...]
    weights: Array


class CombinedForecaster(BaseForecaster):
    """The weighted mean of several forecasters' levels.

    Parameters
    ----------
    forecasters : list or dict
        Forecasters, Pipelines or searches; or (name, forecaster) pairs. A member's settings are
        nested under its name, as in ``har__log``. One without a name has that of its class, in
        lower case, and numbered from ``-1`` where it is repeated, as in `make_pipeline`.
    weights : sequence or dict of float, optional
        One non-negative weight for each, in order or by name, scaled to add up to 1. By default
        they are equal.
    trust : str, list, dict or True, optional
        Series, or rows of them, that the screen must take as real, as in ``"PCG=2019-01-14"``.

    Attributes
    ----------
    forecasters_ : list
        The fitted copies.
    weights_ : ndarray of shape (n_forecasters,)
    findings_ : DataFrame
        What the screen repaired or left out, by series and dates.

    See Also
    --------
    QuantileForecaster : Bands around any forecaster.
    skdfm.model_selection.backtest : Judge forecasters from many past dates.

    Examples
    --------
    >>> from skdfm import CombinedForecaster, FlatForecaster, MeanForecaster
    >>> model = CombinedForecaster([FlatForecaster(), MeanForecaster()], weights=[3, 1])
    >>> model.fit(None, [12.0, 20.0]).forecast(1)[0].tolist()
    [19.0]
    """

    def __init__(self, forecasters: Any, *, weights: Any = None, trust: Any = None) -> None:
        self.forecasters = forecasters
        self.weights = weights
        self.trust = trust

    def _named_members(self) -> list[tuple[Hashable, Any]]:
        """Empty where `forecasters` is no collection, which `check_settings` then refuses."""
        if isinstance(self.forecasters, Mapping):
            return list(self.forecasters.items())
        if not isinstance(self.forecasters, list | tuple):
            return []
        kinds = [type(member).__name__.lower() for member in self.forecasters]
        named = []
        for position, (kind, member) in enumerate(zip(kinds, self.forecasters, strict=True)):
            if isinstance(member, tuple) and len(member) == 2:
                named.append(member)
            elif kinds.count(kind) == 1:
                named.append((kind, member))
            else:
                named.append((f"{kind}-{kinds[: position + 1].count(kind)}", member))
        return named

    def _reachable_members(self) -> dict[str, Any]:
        """Those whose names can stand in `set_params` without being mistaken."""
        members = self._named_members()
        names = [name for name, _ in members]
        reachable = {}
        for name, member in members:
            is_clear = isinstance(name, str) and "__" not in name and names.count(name) == 1
            if is_clear and name not in ("forecasters", "weights"):
                reachable[str(name)] = member
        return reachable

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings.

        Parameters
        ----------
        deep : bool, default=True
            Include each member, and its settings as ``name__setting``.

        Returns
        -------
        dict
        """
        params = super().get_params(deep=deep)
        if not deep:
            return params
        for name, member in self._reachable_members().items():
            params[name] = member
            if hasattr(member, "get_params"):
                for setting, value in member.get_params(deep=True).items():
                    params[f"{name}__{setting}"] = value
        return params

    def set_params(self, **params: Any) -> Self:
        """Change settings, replace members by name, or change theirs as ``name__setting``.

        Parameters
        ----------
        **params

        Returns
        -------
        self
        """
        # In this order, since each decides what the next one's names mean.
        if "forecasters" in params:
            self.forecasters = params.pop("forecasters")
        replaced = params.keys() & self._reachable_members().keys()
        if replaced:
            members = []
            for name, member in self._named_members():
                members.append((name, params.pop(str(name)) if name in replaced else member))
            # A new collection, since the old one is the user's.
            self.forecasters = dict(members) if isinstance(self.forecasters, Mapping) else members
        return super().set_params(**params)

    def declare_needs(self) -> Needs:
        """Nothing beyond what its members need."""
        return Needs(long_history=False)

    def check_settings(self, history: History) -> _CombinedSettings:
        """Check the weights, and each member's settings."""
        named = self._named_members()
        if not named:
            raise SettingError(
                f"`forecasters` must be a list of one or more; got {self.forecasters!r}."
            )
        weights = self._check_weights([name for name, _ in named])
        members = tuple(check_any_model(member, history) for _, member in named)
        pairings = [member.settings.underlying_columns for member in members]
        return_columns = [member.settings.columns_of_returns for member in members]
        return _CombinedSettings(
            underlying_columns=max(pairings, key=len),
            return_columns=tuple(frozenset[int]().union(*return_columns)),
            n_return_rows=max(member.settings.n_return_rows for member in members),
            slow_start=any(member.settings.slow_start for member in members),
            members=members,
            weights=weights,
        )

    def _check_weights(self, names: list[Hashable]) -> Array:
        given = self.weights
        if given is None:
            given = np.ones(len(names))
        # A Series counts as by name where its labels are the members'.
        if isinstance(given, Mapping) or (isinstance(given, pd.Series) and names[0] in given):
            given = [given.get(name, np.nan) for name in names]
        weights = np.asarray(given, dtype=np.float64)
        if weights.shape != (len(names),) or not (
            weights.min() >= 0 and 0 < weights.sum() < np.inf
        ):
            raise SettingError(
                f"`weights` must be {len(names)} non-negative numbers, not all zero; "
                f"got {self.weights!r}."
            )
        return weights / weights.sum()

    def estimate(self, history: History, settings: _CombinedSettings) -> _States:
        """Estimate each member."""
        return tuple(estimate_state(member, history) for member in settings.members)

    def reestimate(self, state: FittedState, history: History) -> _States:
        """Let each member reuse what it can."""
        return tuple(move_state(member, history, refit=True) for member in state.parameters)

    def _must_start_afresh(self, earlier: History, later: History) -> bool:
        return False  # each member decides for itself

    def advance(self, state: FittedState, history: History) -> _States:
        """Move each member."""
        return tuple(move_state(member, history, refit=False) for member in state.parameters)

    def project(self, state: FittedState, horizon: int) -> Array:
        """Average the members' forecasts."""
        forecasts = [forecast_from(member, horizon) for member in state.parameters]
        return np.tensordot(state.settings.weights, forecasts, axes=1)

    @property
    def forecasters_(self) -> list[Any]:
        """The fitted copies."""
        return [fitted_estimator(member) for member in self._fitted_state().parameters]

    @property
    def weights_(self) -> Array:
        """The weights, which add up to 1."""
        return self._fitted_state().settings.weights.copy()

    @property
    def underlyings_(self) -> dict[Hashable, Hashable]:
        """Those of the first member that has any."""
        for member in self.forecasters_:
            pairs = underlyings_of(member)
            if pairs:
                return pairs
        return {}

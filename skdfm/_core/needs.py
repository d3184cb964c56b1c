"""What a model declares that it needs of a panel, and what several need together."""

from dataclasses import dataclass
from typing import Any

from sklearn.frozen import FrozenEstimator

from skdfm._core.wrapped import parts_of
from skdfm.utils._settings import check_choice, check_flag, check_int


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a model cannot do without, as its `declare_needs` returns it.

    `forecast_panel` and `select_series` then give it only the rows and series that it can use.

    Parameters
    ----------
    returns : bool, default=False
        Whether it needs returns up to its origin. Where an underlying is late, its index is then
        forecast from that underlying's last row, and any column that stops earlier is left out.
    current_returns : bool, default=False
        Whether any returns that it gets must reach the origin. Where an underlying is late, it
        then gets ``X=None``.
    underlyings : {"optional", "all", "all or none"}, default="optional"
        Which indexes need an underlying. Those that lack one are left out.
    min_columns : int, default=1
        How many columns of X must reach the origin, where it needs `returns`.
    long_history : bool, default=True
        Whether every index needs a history like the others'. A much younger one is left out.
    name : str, optional
        What messages call the model. By default, its class's name in lower case.

    See Also
    --------
    BaseForecaster : The hooks.
    forecast_panel : Forecasts each index of a panel from its own last close.

    Examples
    --------
    >>> import numpy as np
    >>> from skdfm import BaseForecaster
    >>> from skdfm.forecasting import Needs
    >>> class Leverage(BaseForecaster):
    ...     def declare_needs(self):
    ...         return Needs(returns=True)
    ...
    ...     def project(self, state, horizon):
    ...         mean_return = state.history.last_returns(1).mean()
    ...         return np.tile(state.history.levels[-1] * np.exp(-mean_return), (horizon, 1))
    >>> Leverage().declare_needs().returns
    True
    """

    returns: bool = False
    current_returns: bool = False
    underlyings: str = "optional"
    min_columns: int = 1
    long_history: bool = True
    name: str | None = None

    def __post_init__(self) -> None:
        for flag in ("returns", "current_returns", "long_history"):
            check_flag(flag, getattr(self, flag))
        check_choice("underlyings", self.underlyings, ("optional", "all", "all or none"))
        check_int("min_columns", self.min_columns)


@dataclass(frozen=True)
class JointNeeds:
    """What one or several models need of one panel, with all the models that they wrap."""

    #: The name of the model that needs an underlying for every index, if any does.
    pairs_for: str | None
    #: Whether they cannot be fitted with X=None.
    returns: bool
    #: Whether the returns that they read must reach the origin.
    returns_up_to_origin: bool
    min_columns: int
    long_history: bool
    #: Whether a column of X that stops before the origin is left out.
    drops_late_columns: bool


def needs_of(models: Any, has_underlyings: bool) -> JointNeeds:
    """The needs of a model, or of a list or dict of them."""
    paired = []
    declared = []
    for part in parts_of(models):
        if not hasattr(part, "forecast"):
            continue
        needs = _declared_needs(part)
        declared.append(needs)
        if needs.underlyings == "all" or (needs.underlyings == "all or none" and has_underlyings):
            paired.append(needs.name or type(part).__name__.removesuffix("Forecaster").lower())
    returns = any(needs.returns or needs.underlyings == "all" for needs in declared)
    current_returns = any(needs.current_returns for needs in declared)
    return JointNeeds(
        pairs_for=next(iter(paired), None),
        returns=returns,
        returns_up_to_origin=returns or current_returns or bool(paired),
        min_columns=max((needs.min_columns for needs in declared), default=1),
        long_history=any(needs.long_history for needs in declared),
        drops_late_columns=returns,
    )


def _declared_needs(model: Any) -> Needs:
    # A frozen model is never fitted, so it reads none of the panel's returns.
    if isinstance(model, FrozenEstimator) or not hasattr(model, "declare_needs"):
        return Needs()
    needs = model.declare_needs()
    if not isinstance(needs, Needs):
        raise TypeError(
            f"`declare_needs` of {type(model).__name__} must return skdfm.forecasting.Needs; got "
            f"{needs!r}."
        )
    return needs

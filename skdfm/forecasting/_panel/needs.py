"""What a model needs of a panel, however deep in wrappers its parts are."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skdfm._data.panel import Panel
from skdfm._data.tickers import pair_underlyings
from skdfm.forecasting._combined import CombinedForecaster
from skdfm.forecasting._garch import GARCHForecaster
from skdfm.forecasting._pooled.forecaster import PooledHARForecaster
from skdfm.forecasting._pretrained.forecaster import PretrainedHARForecaster
from skdfm.forecasting._quantile.forecaster import QuantileForecaster
from skdfm.forecasting._regression import RegressionForecaster
from skdfm.forecasting._vol_index.forecaster import VolIndexForecaster


@dataclass(frozen=True)
class Needs:
    """What one or several models cannot do without. A model from outside is taken to need none."""

    #: The name of the model that needs an underlying for every index, if any does.
    pairs_for: str | None
    #: Whether it cannot be fitted with X=None.
    returns: bool
    #: Whether the returns that it reads must reach the origin.
    returns_up_to_origin: bool
    #: The least number of columns of X.
    n_columns: int
    #: Whether every index must have a history like the others'.
    long_history: bool


def needs_of(models: Any, has_underlyings: bool) -> Needs:
    """The needs of a model, or of a list or dict of them."""
    parts = list(_parts_of(models))
    paired = [part for part in parts if isinstance(part, VolIndexForecaster | GARCHForecaster)]
    regressions = [part for part in parts if isinstance(part, RegressionForecaster)]
    needs_returns = bool(paired) or any(part.exog is not None for part in regressions)
    if has_underlyings:  # without any, a regression reads the levels alone
        paired += regressions
    n_columns = 1
    for part in parts:
        if isinstance(part, VolIndexForecaster) and isinstance(part.n_factors, int):
            n_columns = max(n_columns, part.n_factors)
    has_pooled = any(isinstance(part, PooledHARForecaster) for part in parts)
    forecasters = [part for part in parts if hasattr(part, "forecast")]
    # The two wrappers ask for no history themselves. What they wrap is among the parts too.
    takes_young = PretrainedHARForecaster | QuantileForecaster | CombinedForecaster
    return Needs(
        pairs_for=_short_name(paired[0]) if paired else None,
        returns=needs_returns,
        returns_up_to_origin=bool(paired) or has_pooled,
        n_columns=n_columns,
        long_history=not all(isinstance(part, takes_young) for part in forecasters),
    )


def _short_name(model: Any) -> str:
    """As the command line has it, such as "uvf" or "garch"."""
    if isinstance(model, VolIndexForecaster):
        return str(model.method)
    return type(model).__name__.removesuffix("Forecaster").lower()


def _parts_of(value: Any) -> Iterator[Any]:
    """An estimator and all those among its settings. A frozen one is never fitted or changed."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _parts_of(item)
    elif hasattr(value, "fit") and not isinstance(value, type):
        yield value
        if hasattr(value, "get_params") and not isinstance(value, FrozenEstimator):
            yield from _parts_of(value.get_params(deep=False))


def pairing_parts(models: Any) -> list[Any]:
    """The parts that read an underlying."""
    return [part for part in _parts_of(models) if "underlyings" in getattr(part, "__dict__", ())]


def pairs_for(models: Any, panel: Panel) -> dict[Any, Any]:
    """Each index's underlying: the model's own word for it, or else the panel's."""
    given = [part.underlyings for part in pairing_parts(models) if part.underlyings is not None]
    if not given or panel.X is None:
        return dict(panel.underlyings)
    positions = pair_underlyings(given[0], list(panel.y), list(panel.X))
    pairs = {}
    for index, position in zip(panel.y, positions, strict=True):
        if position is not None:
            pairs[index] = panel.X.columns[position]
    return pairs


def with_pairs(model: Any, pairs: dict[Any, Any]) -> Any:
    """An unfitted copy for the indexes of `pairs`. A part's own mapping comes first."""
    copy = clone(model, safe=False)
    for part in pairing_parts(copy):
        own = part.underlyings if isinstance(part.underlyings, Mapping) else {}
        part.underlyings = {index: own.get(index, pair) for index, pair in pairs.items()}
    return copy

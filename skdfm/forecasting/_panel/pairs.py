"""The underlyings and the events that a model reads, however deep in wrappers its parts are."""

from collections.abc import Mapping
from typing import Any

from sklearn.base import clone

from skdfm._core.wrapped import parts_of
from skdfm._data.events.matching import index_aliases, match_once
from skdfm._data.panel import Panel
from skdfm._data.tickers import pair_underlyings
from skdfm.forecasting._pooled.base import PooledRegression


def pairing_parts(models: Any) -> list[Any]:
    """The parts that read an underlying."""
    return [part for part in parts_of(models) if "underlyings" in getattr(part, "__dict__", ())]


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


def with_matched_events(model: Any, panel: Panel) -> Any:
    """An unfitted copy whose events suit a fit on any of the panel's indexes."""
    copy = clone(model, safe=False)
    for part in parts_of(copy):
        if isinstance(part, PooledRegression) and part.events is not None:
            part.events = match_once(part.events, index_aliases(list(panel.y), panel.underlyings))
    return copy

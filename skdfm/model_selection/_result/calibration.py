"""How well one model's quantiles and chances held, for each series and step."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from skdfm._data.long_table import quantile_column
from skdfm.model_selection._result.cells import measure_cells
from skdfm.model_selection._result.outcomes import Outcomes
from skdfm.utils._typing import Array


def measure_quantiles(
    quantiles: dict[float, Array], outcomes: Outcomes, steps: pd.Index
) -> pd.DataFrame:
    """The share of outcomes at or below each quantile, and the mean pinball loss."""
    cells = {}
    losses = []
    for probability, levels in quantiles.items():
        cells[quantile_column(probability)] = measure_cells(_share_below, levels, outcomes, steps)
        loss = partial(_pinball_loss, probability)
        losses.append(measure_cells(loss, levels, outcomes, steps))
    return pd.DataFrame(cells).assign(pinball=sum(losses) / len(losses))


def measure_chances(
    chances: Array, happened: Array, outcomes: Outcomes, steps: pd.Index
) -> pd.DataFrame:
    """The mean chance of a move, how often it happened, and the Brier score."""
    events = replace(outcomes, actual=happened)
    measures = {"said": _mean_chance, "seen": _share_happened, "brier": _brier_score}
    cells = {}
    for name, measure in measures.items():
        cells[name] = measure_cells(measure, chances, events, steps)
    return pd.DataFrame(cells)


def _share_below(actual: Array, quantile: Array, flat: Array) -> Array:
    return (actual <= quantile).mean(axis=0)


def _pinball_loss(probability: float, actual: Array, quantile: Array, flat: Array) -> Array:
    """The loss that the true quantile minimises."""
    excess = actual - quantile
    return np.maximum(probability * excess, (probability - 1) * excess).mean(axis=0)


def _mean_chance(happened: Array, chance: Array, flat: Array) -> Array:
    return chance.mean(axis=0)


def _share_happened(happened: Array, chance: Array, flat: Array) -> Array:
    return happened.mean(axis=0)


def _brier_score(happened: Array, chance: Array, flat: Array) -> Array:
    return ((chance - happened) ** 2).mean(axis=0)

"""How well one model's quantiles and chances held, for each series and step."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from skdfm._data.long_table import quantile_column
from skdfm.metrics._registry import pinball_loss
from skdfm.model_selection._result.cells import Measure, measure_cells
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
    chances: Array, move: float, outcomes: Outcomes, steps: pd.Index
) -> pd.DataFrame:
    """The mean chance of a move, how often it happened, and the chances' scores."""
    events = replace(outcomes, actual=outcomes.happened[move])

    def measure(kernel: Measure, said: Array = chances) -> pd.Series:
        return measure_cells(kernel, said, events, steps)

    # Both are scored on the origins that both have.
    rates = outcomes.usual_rates.get(move, np.nan)
    lacks_one = np.isnan(chances + rates)
    brier = measure(_brier_score, np.where(lacks_one, np.nan, chances))
    usual_brier = measure(_brier_score, np.where(lacks_one, np.nan, rates))
    cells = {
        "said": measure(_mean_chance),
        "seen": measure(_share_happened),
        "brier": measure(_brier_score),
    }
    skill = 1 - brier / usual_brier.where(usual_brier > 0)
    return pd.DataFrame(cells).assign(skill=skill, auc=measure(_auc))


def _share_below(actual: Array, quantile: Array, flat: Array) -> Array:
    return (actual <= quantile).mean(axis=0)


def _pinball_loss(probability: float, actual: Array, quantile: Array, flat: Array) -> Array:
    return pinball_loss(actual, quantile, probability)


def _mean_chance(happened: Array, chance: Array, flat: Array) -> Array:
    return chance.mean(axis=0)


def _share_happened(happened: Array, chance: Array, flat: Array) -> Array:
    return happened.mean(axis=0)


def _brier_score(happened: Array, chance: Array, flat: Array) -> Array:
    return ((chance - happened) ** 2).mean(axis=0)


def _auc(happened: Array, chance: Array, flat: Array) -> Array:
    """NaN where the move always happened, or never."""
    areas = np.full(happened.shape[1], np.nan)
    for column in np.flatnonzero(np.ptp(happened, axis=0) > 0):
        areas[column] = roc_auc_score(happened[:, column] > 0, chance[:, column])
    return areas

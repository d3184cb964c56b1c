"""What a backtest's result is made of. Arrays are (n_origins, n_steps, n_series) unless noted."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from skdfm.utils._typing import Array


@dataclass(frozen=True)
class ModelForecasts:
    """What one model said."""

    forecasts: Array
    quantiles: dict[float, Array] = field(default_factory=dict)
    #: The error at each origin where the model failed, by that origin's place among the labels.
    failures: dict[int, str] = field(default_factory=dict)
    seconds: float = 0.0
    #: The chance of each move, such as 0.2 for a rise of 20%.
    chances: dict[float, Array] = field(default_factory=dict)
    #: The settings that a search chose, by the origin's place among the labels.
    best_params: dict[int, dict[str, Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcomes:
    """What the forecasts are scored against. `actual` is NaN where nothing was tested."""

    series: pd.Index
    actual: Array
    flat: Array
    #: The whole data, (n_rows, n_series). A table of forecasts does not have it.
    levels: Array | None = None
    #: For each move, 1 where it had happened by that step, 0 where not, and NaN where unknown.
    happened: dict[float, Array] = field(default_factory=dict)
    #: For each move, how often it had happened before the origin. An older table lacks it.
    usual_rates: dict[float, Array] = field(default_factory=dict)

    @property
    def is_tested(self) -> Array:
        """Where there is an outcome."""
        return ~np.isnan(self.actual)


@dataclass(frozen=True)
class Scored:
    """Forecasts of one step beside their outcomes, each (n_origins, n_series)."""

    actual: Array
    forecast: Array
    flat: Array


@dataclass(frozen=True)
class Timeline:
    """When each forecast was made, and for when."""

    #: Ascending, (n_steps,).
    steps: Array
    #: Each origin's row in the data, (n_origins,). For a table, they count from 0.
    origin_rows: Array
    #: Each origin's place among the labels, (n_origins,).
    origin_labels: Array
    #: Each outcome's place among the labels.
    target_labels: Array
    periods_per_year: float

"""What a model returns, put in the order of the indexes by label and checked."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skdfm._data.frames import as_pandas
from skdfm._data.long_table import require_own_columns
from skdfm._data.table import Names
from skdfm.utils._errors import SettingError, UnusableForecastError
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array


def check_levels(result: Any, horizon: int, indexes: Names, model_name: str) -> Array:
    """A forecast in any form as a new array of finite numbers, (horizon, n_indexes)."""
    if not isinstance(result, np.ndarray):
        result = _by_label(result, indexes, model_name)
    levels = np.array(result, dtype=np.float64)
    expected = (horizon, len(indexes))
    # One index or one step leaves no doubt about which way a plain list runs.
    if levels.ndim <= 1 and 1 in expected and levels.size == horizon * len(indexes):
        levels = levels.reshape(expected)
    if levels.shape != expected:
        raise SettingError(
            f"{model_name} returned the shape {levels.shape} for {counted(horizon, 'step')} of "
            f"{counted(len(indexes), 'index', 'indexes')}. It must return {expected}: one row a "
            "step, and one column an index."
        )
    if not np.isfinite(levels).all():
        row, column = np.argwhere(~np.isfinite(levels))[0]
        raise UnusableForecastError(
            f"{model_name} gave {levels[row, column]} for {indexes[column]!r} at step {row + 1}, "
            "and a forecast must be a finite number. Check that model, and whether the rows that "
            "it reads have missing values."
        )
    return levels


def _by_label(result: Any, indexes: Names, model_name: str) -> Any:
    """A labelled result with its columns and steps in order. Anything else is left as it is."""
    result = as_pandas(result, "forecast")
    if isinstance(result, Mapping):
        result = pd.DataFrame({name: np.ravel(path) for name, path in result.items()})
    if isinstance(result, pd.Series):
        is_one_step = len(indexes) > 1 and set(result.index) == set(indexes)
        result = result.to_frame().T if is_one_step else result.to_frame()
    if not isinstance(result, pd.DataFrame):
        return result
    if result.index.dtype.kind in "iuM":  # step numbers or dates
        result = result.sort_index(kind="stable")
    positions = _find_indexes(result.columns.tolist(), indexes, model_name)
    return result.iloc[:, positions].to_numpy(dtype=np.float64, na_value=np.nan)


def _find_indexes(labels: list[Hashable], indexes: Names, model_name: str) -> list[int]:
    """The position of each index among a result's labels."""
    if all(labels.count(name) == 1 for name in indexes):
        return [labels.index(name) for name in indexes]
    if len(labels) == len(indexes):
        positions = list(range(len(labels)))
        if len(labels) == 1 or isinstance(indexes, range):
            return positions  # there is nothing to mix up, or no name to go by
        if set(labels) == set(positions):
            return [labels.index(position) for position in positions]
    raise SettingError(
        f"{model_name} returned the columns {labels}, but `y` has {list(indexes)}. It must "
        "return the shape (steps, indexes), with each column named as its index is."
    )


def check_quantiles(quantiles: Any) -> tuple[float, ...]:
    """A model's `quantiles` setting, ascending and without repeats."""
    probabilities = set()
    for probability in np.ravel(quantiles).tolist():
        probabilities.add(check_number("quantiles", probability, above=0, below=1))
    if not probabilities:
        raise SettingError("`quantiles` must hold at least one level, such as (0.05, 0.95).")
    require_own_columns(sorted(probabilities))
    return tuple(sorted(probabilities))


def check_probability(probability: Any, model_name: str) -> float:
    """The label of a quantile as a number."""
    if not isinstance(probability, Real) or not 0 < float(probability) < 1:
        raise SettingError(
            f"{model_name} labelled a quantile {probability!r}. Label each with its probability, "
            "between 0 and 1, such as 0.95."
        )
    return float(probability)


def read_forecast(forecaster: Any, horizon: int, indexes: Names) -> Array:
    """Call any fitted forecaster's `forecast`: (horizon, n_indexes)."""
    name = type(forecaster).__name__
    result = forecaster.forecast(horizon)
    is_square = horizon == len(indexes) > 1
    if is_square and not hasattr(result, "columns"):
        # A square array looks the same transposed, so let another horizon show which way it runs.
        check_levels(forecaster.forecast(horizon - 1), horizon - 1, indexes, name)
    return check_levels(result, horizon, indexes, name)


def read_quantiles(forecaster: Any, horizon: int, indexes: Names) -> dict[float, Array]:
    """Call its `forecast_quantiles`, if it has that: (horizon, n_indexes) by probability."""
    if not hasattr(forecaster, "forecast_quantiles"):
        return {}
    name = type(forecaster).__name__
    tables = _split_by_probability(forecaster.forecast_quantiles(horizon), indexes, name)
    quantiles = {}
    for probability, table in tables.items():
        levels = check_levels(table, horizon, indexes, name)
        quantiles[check_probability(probability, name)] = levels
    require_own_columns(quantiles)
    return dict(sorted(quantiles.items()))


def _split_by_probability(result: Any, indexes: Names, model_name: str) -> Mapping[Any, Any]:
    if isinstance(result, Mapping):
        return result
    if isinstance(result, pd.DataFrame) and result.columns.nlevels == 2:
        probabilities = result.columns.unique(level=1)
        return {label: result.xs(label, axis=1, level=1) for label in probabilities}
    if isinstance(result, pd.DataFrame) and len(indexes) == 1:
        return dict(result.items())
    raise SettingError(
        f"`forecast_quantiles` of {model_name} must return a DataFrame with the columns (series, "
        "quantile), or a dict of forecasts by probability."
    )


def read_last_level(forecaster: Any, indexes: Names) -> Array:
    """Any fitted forecaster's `last_level_`: (n_indexes,)."""
    name = type(forecaster).__name__
    if not hasattr(forecaster, "last_level_"):
        raise TypeError(
            f"{name} has no `last_level_`, which a scorer needs as the flat forecast. Set "
            "`self.last_level_ = y.iloc[-1]` in its `fit`, or subclass skdfm.BaseForecaster."
        )
    return check_levels(forecaster.last_level_, 1, indexes, f"`last_level_` of {name}")[0]

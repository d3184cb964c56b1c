"""What the benchmarks hold skdfm's models against: a naive band, futures, and other libraries."""

from importlib.util import find_spec

import numpy as np
import pandas as pd

from skdfm import BaseForecaster, FlatForecaster
from skdfm.forecasting import CheckedSettings, FittedState, History

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)


def sorted_quantiles(values: np.ndarray) -> np.ndarray:
    """As `numpy.quantile` of each column at `PROBABILITIES`, which is several times slower."""
    ordered = np.sort(values, axis=0)
    places = np.array(PROBABILITIES) * (len(ordered) - 1)
    below = places.astype(int)
    above = np.minimum(below + 1, len(ordered) - 1)
    return ordered[below] + (places - below)[:, None] * (ordered[above] - ordered[below])


class NaiveForecaster(FlatForecaster):
    """Flat, with the quantiles and the chances of all of each index's past changes."""

    def project_quantiles(self, state: FittedState, horizon: int) -> dict[float, np.ndarray]:
        levels = state.history.levels
        by_step = []
        for step in range(1, horizon + 1):
            log_changes = np.log(levels[step:] / levels[:-step])
            by_step.append(levels[-1] * np.exp(sorted_quantiles(log_changes)))
        return dict(zip(PROBABILITIES, np.stack(by_step, axis=1), strict=True))

    def probability(self, horizon: int, *, above: dict) -> np.ndarray:
        """How often each index has so far closed that much higher, within each number of rows."""
        levels = self.state_.history.levels
        rise = np.array(list(above.values())) / levels[-1]
        has_risen = np.zeros(levels.shape, dtype=bool)
        chances = []
        for step in range(1, horizon + 1):
            has_risen = has_risen[:-1] | (levels[step:] > rise * levels[:-step])
            chances.append(has_risen.mean(axis=0))
        return np.array(chances)


class Statsforecast(BaseForecaster):
    """One of statsforecast's models on each index's last 1,000 log levels."""

    def __init__(self, name: str) -> None:
        self.name = name

    def estimate(self, history: History, settings: CheckedSettings) -> list:
        from statsforecast import models

        logs = np.log(history.levels[-1000:])
        return [getattr(models, self.name)().fit(column) for column in logs.T.copy()]

    def project(self, state: FittedState, horizon: int) -> np.ndarray:
        logs = np.log(state.history.levels[-1000:])
        paths = []
        for model, column in zip(state.parameters, logs.T.copy(), strict=True):
            paths.append(model.forward(column, horizon)["mean"])
        return np.exp(np.column_stack(paths))


class LightGBM(BaseForecaster):
    """One model a step for all the indexes' log changes, on features much like PooledHAR's."""

    def __init__(self, max_horizon: int = 22) -> None:
        self.max_horizon = max_horizon

    def estimate(self, history: History, settings: CheckedSettings) -> list:
        import lightgbm

        logs = np.log(history.levels)
        features = describe_rows(logs)
        # Small trees with large leaves, since a daily change is mostly noise.
        options = {"num_leaves": 8, "min_data_in_leaf": 50, "learning_rate": 0.03}
        options.update(num_threads=1, verbose=-1, seed=0)
        models = []
        for step in range(1, self.max_horizon + 1):
            rows = np.vstack(features[:-step])
            changes = (logs[step:] - logs[:-step]).ravel()
            models.append(lightgbm.train(options, lightgbm.Dataset(rows, changes), 100))
        return models

    def project(self, state: FittedState, horizon: int) -> np.ndarray:
        levels = state.history.levels
        today = describe_rows(np.log(levels[-253:]))[-1]
        changes = [model.predict(today, num_threads=1) for model in state.parameters[:horizon]]
        return levels[-1] * np.exp(changes)


def describe_rows(log_levels: np.ndarray) -> np.ndarray:
    """Distances from recent means and sizes of recent moves, (n_rows, n_indexes, n_features)."""
    logs = pd.DataFrame(log_levels)
    distances = [logs - logs.rolling(span, 1).mean() for span in (2, 5, 22, 66, 252)]
    moves = [logs.diff().abs().rolling(span, 1).mean() for span in (5, 22)]
    return np.stack(distances + moves, axis=2)


def other_libraries() -> dict[str, BaseForecaster]:
    """The models of those libraries that are installed."""
    models = {}
    if find_spec("statsforecast"):
        models["AutoETS"] = Statsforecast("AutoETS")
        models["AutoARIMA"] = Statsforecast("AutoARIMA")
    else:
        print("AutoETS and AutoARIMA are left out. For them: pip install statsforecast")
    if find_spec("lightgbm"):
        models["LightGBM"] = LightGBM()
    else:
        print("LightGBM is left out. For it: pip install lightgbm")
    return models


def futures_forecasts(table: pd.DataFrame, futures: pd.DataFrame) -> pd.DataFrame:
    """One model's long table of the VIX, with each forecast read off that day's futures.

    The curve runs in straight lines, by calendar days, from the VIX through the settlements.
    """
    table = table.loc[:, :"actual"].assign(model="VIX futures")
    for origin, rows in table.groupby("origin"):
        contracts = futures.loc[[origin]].sort_values("expiration")
        days = (pd.to_datetime(contracts["expiration"]) - origin).dt.days
        is_open = days > 0
        curve_days = [0, *days[is_open]]
        curve = [rows["flat"].iloc[0], *contracts["settle"][is_open]]
        ahead = (rows["date"] - origin).dt.days
        table.loc[rows.index, "forecast"] = np.interp(ahead, curve_days, curve)
    return table

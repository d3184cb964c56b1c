"""What the benchmarks hold skdfm's models against: a naive band, futures, and other libraries."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from skdfm import BaseForecaster, FlatForecaster
from skdfm.forecasting import CheckedSettings, FittedState, History

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
#: TimesFM gives no other quantiles.
DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
#: The most rows that a foundation model is shown.
CONTEXT = 512

#: From histories and a horizon to their `DECILES`, of shape (n_histories, horizon, 9).
FoundationModel = Callable[[list[np.ndarray], int], np.ndarray]


def sorted_quantiles(values: np.ndarray) -> np.ndarray:
    """Each column's `PROBABILITIES`, by the (n + 1)p rule. NumPy's is several times slower."""
    ordered = np.sort(values, axis=0)
    places = np.clip(np.array(PROBABILITIES) * (len(ordered) + 1) - 1, 0, len(ordered) - 1)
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


def timesfm_deciles(model: Any, histories: list[np.ndarray], horizon: int) -> np.ndarray:
    _, mean_and_deciles = model.forecast(horizon, histories)
    return mean_and_deciles[:, :, 1:]


def chronos_deciles(pipeline: Any, histories: list[np.ndarray], horizon: int) -> np.ndarray:
    # With cross-learning, an origin would see the later origins of its batch.
    deciles, _ = pipeline.predict_quantiles(
        histories, horizon, list(DECILES), batch_size=32, cross_learning=False
    )
    return np.concatenate(deciles)


def foundation_models() -> dict[str, FoundationModel]:
    """Those whose packages are installed. Their weights, 1.4 GB, come from Hugging Face."""
    models: dict[str, FoundationModel] = {}
    if find_spec("timesfm"):
        import timesfm

        model = timesfm.TimesFM_2p5_200M_torch.from_pretrained(
            "google/timesfm-2.5-200m-pytorch", torch_compile=False
        )
        # The settings of its model card, but for the sizes.
        settings = timesfm.ForecastConfig(
            max_context=CONTEXT,
            max_horizon=128,
            per_core_batch_size=32,
            normalize_inputs=True,
            use_continuous_quantile_head=True,
            fix_quantile_crossing=True,
        )
        model.compile(settings)
        models["TimesFM 2.5"] = partial(timesfm_deciles, model)
    else:
        print("TimesFM 2.5 is left out. For it: pip install torch timesfm")
    if find_spec("chronos"):
        from chronos import Chronos2Pipeline

        pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2")
        models["Chronos-2"] = partial(chronos_deciles, pipeline)
    else:
        print("Chronos-2 is left out. For it: pip install chronos-forecasting")
    return models


def foundation_forecasts(
    table: pd.DataFrame, levels: pd.Series, model: FoundationModel
) -> pd.DataFrame:
    """One model's long table of one index, with a foundation model's medians and deciles.

    All the origins go in one call, since one at a time would be several times slower.
    """
    table = table.loc[:, :"actual"].sort_values(["origin", "step"])
    histories = []
    positions, origins = pd.factorize(table["origin"])
    for origin in origins:
        known = levels[:origin].to_numpy(np.float32)
        histories.append(np.log(known[-CONTEXT:]))
    deciles = np.exp(model(histories, int(table["step"].max())))
    table[[f"q{probability}" for probability in DECILES]] = deciles[positions, table["step"] - 1]
    table["forecast"] = table["q0.5"]
    return table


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

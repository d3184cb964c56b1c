"""A panel made ready for some models: their forecasts, and their record on the same data."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm import QuantileForecaster, RollingOriginSplit, backtest
from skdfm.cli._models import MODELS, Room, Settings, check_settings, make_model
from skdfm.cli._output import Output
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._history import read_history
from skdfm.io import Panel
from skdfm.model_selection import BacktestResult
from skdfm.utils._errors import MissingValueError
from skdfm.utils._listing import first_few
from skdfm.utils._warn import gather_warnings

_SLOW_REFIT = 50


class Outlook(NamedTuple):
    """A fitted model, and its forecasts as a long table."""

    name: str
    model: Any
    horizon: int
    table: pd.DataFrame


class Study:
    """The data and the models of one command."""

    def __init__(
        self, panel: Panel, names: list[str], horizon: int | None, given: Settings, output: Output
    ) -> None:
        check_settings(names, given)
        self.output, self.X, self.y = output, panel.X, panel.y
        pairs: dict[str, str | None] = {name: panel.underlyings.get(name) for name in self.y}
        if not panel.underlyings:
            self.X = None
        strict = [
            n for n in names if MODELS[n].paired and (n != "regression" or self.X is not None)
        ]
        if strict and self.X is None:
            raise ValueError(
                f"{strict[0]} needs an index's underlying. Add its price file, or name it with "
                "--index NAME=UNDERLYING."
            )
        if strict and (unpaired := [name for name, column in pairs.items() if column is None]):
            output.note(
                f"{first_few(unpaired)}: left out, because {strict[0]} needs an underlying."
            )
            self.y = self.y.drop(columns=unpaired)
        self.periods = read_history(None, self.y).periods_per_year()
        self.n_common = self._drop_young(pairs, bool(strict))

        if horizon is not None and horizon > max(self.n_common, 100):
            raise NotEnoughDataError(
                f"Too few rows: {self.n_common} say nothing of {horizon} steps. Lower --horizon."
            )
        usual = 22 if self.periods >= 252 else 13 if self.periods >= 26 else 6
        self.horizon = horizon or max(min(usual, self.n_common // 6), 1)
        if horizon is None and self.horizon < usual:
            output.note(f"To suit {self.n_common} rows, the horizon is {self.horizon} steps.")
        n_series = 0 if self.X is None else self.X.shape[1]
        room = Room(self.n_common // 2, n_series, self.horizon, self.periods)
        pairs, notes = {name: pairs[name] for name in self.y}, list[str]()
        self.models = {name: make_model(name, room, pairs, given, notes) for name in names}
        self.refit = dict.fromkeys(names, 1)
        for name in (name for name in names if MODELS[name].slow):
            self.refit[name] = min(_SLOW_REFIT, max(self.n_common // 10, 1))
            notes.append(f"{name}: to save time, one past origin in {self.refit[name]} refits it.")
        output.note(*notes)

    def _drop_young(self, pairs: dict[str, str | None], strict: bool) -> int:
        """Leave out the series that would cut the record short; count the rows the rest share."""
        ages = self.y.count()
        if strict and self.X is not None:
            ages = np.minimum(ages, self.X.count()[[pairs[name] for name in self.y]].to_numpy())
        enough = min(ages.max() // 2, 2 * self.periods)
        young = list(ages.index[ages < enough])
        self.y, n_common = self.y.drop(columns=young), int(ages.drop(young).min())
        if strict and self.X is not None:
            counts = self.X.count()
            young += list(counts.index[counts < enough])
            self.X = self.X.loc[:, counts >= enough]
            n_common = min(n_common, int(self.X.count().min()))
        if young:
            self.output.note(
                f"{first_few(young)}: left out, with too short a history beside the others."
            )
        return n_common

    def outlook(self, name: str) -> Outlook:
        """Forecast from the last row, with a band."""
        horizon = self.horizon
        model = self._with_band(name).fit(self.X, self.y)
        table = model.forecast_table(horizon)
        table.insert(0, "model", name)
        return Outlook(name, model, horizon, table)

    def _with_band(self, name: str) -> Any:
        refit = self.refit[name]
        if self.n_common > 1000 and not MODELS[name].paired:
            refit = max(refit, 10)  # ten more rows hardly change the estimates from a long history
        n_origins = max(250, 4 * self.horizon)
        return QuantileForecaster(
            self.models[name], max_horizon=self.horizon, n_origins=n_origins, refit=refit
        )

    def _first_training_size(self) -> int | None:
        """The fewest rows, from half of those that all series share, that every model can use."""
        late = len(self.y) - self.n_common
        for share in (0.5, 0.6, 0.7, 0.8, 0.9):
            n_rows = late + max(int(share * self.n_common), 1)
            X = None if self.X is None else self.X.iloc[:n_rows]
            if n_rows + self.horizon > len(self.y):
                break
            try:
                with gather_warnings():
                    for model in self.models.values():
                        clone(model).fit(X, self.y.iloc[:n_rows])
                return n_rows
            except (NotEnoughDataError, MissingValueError):
                continue
        return None

    def record(
        self,
        n_origins: int,
        stride: int | None = None,
        n_jobs: int | None = None,
        progress: Any = "auto",
    ) -> BacktestResult | None:
        """Backtest over up to `n_origins` past origins; None where the rows allow none."""
        first = self._first_training_size()
        if first is None:
            return None
        available = len(self.y) - self.horizon - first + 1
        # Up to a week apart, but never a whole week, which would test one weekday alone.
        stride = stride or min(max(available // n_origins, 1), 4 if self.periods >= 252 else 1)
        cv = RollingOriginSplit(
            min(n_origins, (available - 1) // stride + 1), horizon=self.horizon, stride=stride
        )
        return backtest(
            self.models, self.X, self.y, cv, refit=self.refit, n_jobs=n_jobs, progress=progress
        )

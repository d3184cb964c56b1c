"""A panel and some models that suit it: their forecasts, and their record on the same data."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone

from skdfm import QuantileForecaster, RollingOriginSplit, backtest, forecast_panel
from skdfm._core.needs import needs_of
from skdfm._data.panel import panel_rows_per_year
from skdfm.cli._display.output import Output
from skdfm.cli._study.models import (
    MODELS,
    DataSize,
    Settings,
    check_settings,
    make_model,
    model_with,
)
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting import PanelForecast, select_series
from skdfm.io import Panel
from skdfm.model_selection import BacktestResult
from skdfm.utils._listing import counted
from skdfm.utils._warn import gather_warnings

#: The most past origins that one estimate serves.
_MOST_REFIT = 50


class Study:
    """The data and the models of one command."""

    def __init__(
        self, panel: Panel, names: list[str], horizon: int | None, given: Settings, output: Output
    ) -> None:
        check_settings(names, given)
        if not panel.underlyings:
            panel = replace(panel, X=None)
        self.panel = panel
        self.output = output
        plain_models = {name: model_with(name, given) for name in names}
        self.needs = needs_of(plain_models, bool(panel.underlyings))
        with gather_warnings():  # the command says it, if it matters there
            #: The series and rows of the record.
            self.tested = select_series(replace(panel, notes=[]), plain_models)
        self.periods_per_year = panel_rows_per_year(panel)
        #: The number of rows that all the tested series have.
        self.n_shared = int(self.tested.y.count().min())
        if self.needs.pairs_for is not None and self.tested.X is not None:
            self.n_shared = min(self.n_shared, int(self.tested.X.count().min()))
        self.horizon = self._choose_horizon(horizon, names)

        size = DataSize(
            self.n_shared // 2, self._count_series(), self.horizon, self.periods_per_year
        )
        pairs = {name: panel.underlyings.get(name) for name in panel.y}
        notes: list[str] = []
        self.models = {name: make_model(name, size, pairs, given, notes) for name in names}
        self.refit = dict.fromkeys(names, 1)
        for name in names:
            if MODELS[name].is_slow:
                refit = min(_MOST_REFIT, max(self.n_shared // 10, 1))
                self.refit[name] = refit
                notes.append(f"{name}: to save time, it is estimated at one past date in {refit}.")
        output.note(*notes)

    def _choose_horizon(self, asked: int | None, names: list[str]) -> int:
        if asked is not None and asked > max(self.n_shared, 100):
            raise NotEnoughDataError(
                f"Too few rows: {self.n_shared} say nothing of {asked} steps. Lower --horizon."
            )
        if asked is not None:
            return asked
        usual = 6
        if self.periods_per_year >= 252:
            usual = 22
        elif self.periods_per_year >= 26:
            usual = 13
        # The pretrained model knows its later steps from other data. The rest must learn theirs.
        if names == [DEFAULT_MODEL] or self.n_shared // 6 >= usual:
            return usual
        horizon = max(self.n_shared // 6, 1)
        self.output.note(
            f"To suit {self.n_shared} rows, the horizon is {counted(horizon, 'step')}."
        )
        return horizon

    def _count_series(self) -> int:
        """The columns of X that a factor model can count on, today and in the record."""
        if self.tested.X is None or self.panel.X is None:
            return 0
        last_returns = self.panel.X[self.tested.X.columns].iloc[-1]
        n_on_time = int(last_returns.count())
        # Where most are late, it is better to wait for them than to have one or two factors.
        if 2 * n_on_time >= len(last_returns):
            return n_on_time
        return len(last_returns)

    def with_band(self, name: str, quantiles: list[float] | None = None) -> Any:
        """A model that has quantiles: its own, or else those of its past errors."""
        model = self.models[name]
        if not hasattr(model, "forecast_quantiles"):
            refit = self.refit[name]
            if self.n_shared > 1000 and needs_of(model, has_underlyings=True).pairs_for is None:
                refit = max(refit, 10)  # ten more rows hardly change a long history's estimates
            n_origins = max(250, 4 * self.horizon)
            model = QuantileForecaster(
                model, max_horizon=self.horizon, n_origins=n_origins, refit=refit
            )
        if quantiles is None:
            return model
        return clone(model).set_params(quantiles=tuple(quantiles))

    def forecast(self, model: Any, calendar: str | None, progress: Any) -> PanelForecast:
        """Forecast each index from its last close."""
        self.output.before_progress(progress)
        with self.output.listening():
            forecast = forecast_panel(
                model, self.panel, self.horizon, calendar=calendar, progress=progress
            )
        self.output.note(*forecast.notes)
        self.output.warn(*forecast.warnings)
        return forecast

    def quick_refit(self, name: str, cv: RollingOriginSplit) -> int:
        """How many origins one estimate serves, in a record that must not keep a forecast waiting.

        A steady model is estimated again before its history has grown by a twentieth.
        """
        if not MODELS[name].is_steady:
            return self.refit[name]
        return int(np.clip(self.n_shared // 20 // (cv.stride or 1), 1, _MOST_REFIT))

    def backtest(
        self,
        models: dict[str, Any],
        cv: RollingOriginSplit,
        refit: Any,
        progress: Any,
        **options: Any,
    ) -> BacktestResult:
        """The record of some models on the tested series. The `options` are `backtest`'s."""
        self.output.before_progress(progress)
        data = self.tested
        return backtest(models, data.X, data.y, cv, refit=refit, progress=progress, **options)

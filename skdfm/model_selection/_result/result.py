"""What a backtest gave, and its scores."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm.metrics._registry import POINT_LOSSES, Metric, same_direction
from skdfm.model_selection._compare import Comparison, compare_losses, count_overlap
from skdfm.model_selection._result import timing as _timing
from skdfm.model_selection._result.base import ModelsByOrigin
from skdfm.model_selection._result.calibration import measure_chances, measure_quantiles
from skdfm.model_selection._result.cells import Measure, average_cells, loss_ratios, measure_cells
from skdfm.model_selection._result.html import result_as_html
from skdfm.model_selection._result.long_table import read_long_table, write_long_table
from skdfm.model_selection._result.outcomes import ModelForecasts, Outcomes, Scored, Timeline
from skdfm.model_selection._result.timing import Timing
from skdfm.utils._listing import counted
from skdfm.utils._settings import (
    check_choice,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
)
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


class BacktestResult(ModelsByOrigin):
    """Forecasts from many origins, with their scores. `backtest` and `from_frame` make one.

    Every measure is taken over the origins for each series and step, and then averaged.

    Attributes
    ----------
    forecasts : DataFrame
        One row for each model, series, origin and step, with the `date` forecast, the
        `forecast`, `flat` and `actual`. Columns ``q0.05`` and so on hold quantiles, and are NaN
        for a model without them. With `moves`, ``p_rise_0.2`` is the chance that was said,
        ``seen_rise_0.2`` is 1 if that rise had happened, and ``usual_rise_0.2`` is how often it had
        before the origin. Without dates, `origin` and `date` are row labels.
    failures : DataFrame
        The `model`, `origin` and `error` of each forecast that ``on_error="flat"`` replaced.
    best_params : DataFrame
        The settings that a search had chosen, one row for each `model` and `origin`, and one
        column a setting. Other models have no rows.
    models, series, origins, steps : Index
        What was tested.
    seconds : Series
        Each model's computing time, summed over workers. It is 0 after `from_frame`.

    See Also
    --------
    backtest : Judge forecasters from many past dates.
    Comparison : Whether the differences are real.
    skdfm.plot.score_by_step : The gain over flat at each step.

    Examples
    --------
    >>> from skdfm import FlatForecaster, HARForecaster, RollingOriginSplit, backtest
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> models = {"har": HARForecaster(), "flat": FlatForecaster()}
    >>> cv = RollingOriginSplit(200, horizon=10, stride=3)
    >>> result = backtest(models, None, data.y, cv)
    >>> result.relative_loss().round(2).to_dict()
    {'har': 0.94, 'flat': 1.0}
    """

    def __init__(
        self,
        models: dict[Hashable, ModelForecasts],
        data: Outcomes,
        folds: Timeline,
        labels: pd.Index,
    ) -> None:
        super().__init__(models, labels[folds.origin_labels], folds.origin_rows)
        self.series = data.series
        self.steps = pd.Index(folds.steps, name="step")
        self._by_model = models
        self._outcomes = data
        self._timeline = folds
        self._labels = labels
        failures = []
        for name, model in models.items():
            for origin, error in model.failures.items():
                failures.append((name, labels[origin], error))
        self.failures = pd.DataFrame(failures, columns=["model", "origin", "error"])

    @classmethod
    def from_frame(cls, table: Data) -> BacktestResult:
        """Score forecasts that were saved earlier, or made by any other program.

        Parameters
        ----------
        table : DataFrame, or a list of dicts
            Laid out as `forecasts` is, in any order and with any steps. Dates may be text. Rows
            without an `actual`, and those that some model lacks, are left out with a warning.
            Other columns are not read.

        Returns
        -------
        BacktestResult

        Examples
        --------
        >>> import pandas as pd
        >>> from skdfm.model_selection import BacktestResult
        >>> table = pd.DataFrame(
        ...     {
        ...         "model": "mine",
        ...         "series": "VIX",
        ...         "origin": ["2024-01-02", "2024-01-03"],
        ...         "step": 5,
        ...         "date": ["2024-01-09", "2024-01-10"],
        ...         "forecast": [13.0, 13.0],
        ...         "flat": [14.0, 14.0],
        ...         "actual": [12.0, 12.0],
        ...     }
        ... )
        >>> BacktestResult.from_frame(table).relative_loss().tolist()
        [0.25]
        """
        parts = read_long_table(table)
        return cls(parts.by_model, parts.outcomes, parts.timeline, parts.labels)

    def __repr__(self) -> str:
        return (
            f"<BacktestResult of {list(self.models)}: {len(self.series)} series, "
            f"{counted(len(self.origins), 'origin')}, {counted(len(self.steps), 'step')}, "
            f"{counted(len(self.failures), 'failure')}>"
        )

    def _repr_html_(self) -> str:
        has_failures = len(self.failures) > 0
        return result_as_html(self.series, self.origins, self.steps, self.summary, has_failures)

    @property
    def seconds(self) -> pd.Series:
        """Each model's computing time."""
        seconds = [model.seconds for model in self._by_model.values()]
        return pd.Series(seconds, self.models, name="seconds")

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The long table of forecasts."""
        return write_long_table(self._by_model, self._outcomes, self._timeline, self._labels)

    @property
    def best_params(self) -> pd.DataFrame:
        """Each search's choice at each origin."""
        names = []
        origins = []
        choices = []
        for name, model in self._by_model.items():
            for origin, chosen in model.best_params.items():
                names.append(name)
                origins.append(origin)
                choices.append(chosen)
        models = pd.Index(names, tupleize_cols=False)
        index = pd.MultiIndex.from_arrays(
            [models, self._labels[origins]], names=["model", "origin"]
        )
        # As objects first, or a choice between 52 and None would read 52.0 and NaN.
        return pd.DataFrame(choices, index, dtype=object).infer_objects()

    def _measure(self, measure: Measure) -> pd.DataFrame:
        """A measure for each series and step, with one column a model."""
        cells = {}
        for name, model in self._by_model.items():
            cells[name] = measure_cells(measure, model.forecasts, self._outcomes, self.steps)
        return pd.DataFrame(cells).rename_axis(columns="model")

    def _measure_metric(self, metric: Metric) -> pd.DataFrame:
        return self._measure(lambda actual, forecast, _: metric.measure(actual, forecast))

    def score(self, metric: Any = "mse", by: Any = "step", paper_sign: bool = False) -> Any:
        """Score(s): each model's gain over the flat forecast. Positive beats flat.

        Parameters
        ----------
        metric : str or callable, default="mse"
            As in `skdfm.metrics.flat_score`.
        by : "step", "series", a list of both, or None, default="step"
            What to keep apart. The rest is averaged.
        paper_sign : bool, default=False
            Return the model's metric less flat's, so that for a loss negative wins.

        Returns
        -------
        DataFrame with one column a model, or for ``by=None`` a Series by model
        """
        gain = partial(Metric.read(metric).gain, paper_sign=paper_sign)
        return average_cells(self._measure(gain), by)

    def relative_loss(self, metric: Any = "mse", by: Any = None) -> Any:
        """Each model's loss over the flat forecast's. Below 1 beats flat.

        Parameters
        ----------
        metric : {"mse", "rmse", "mae", "mape", "qlike"} or callable, default="mse"
            A loss.
        by : "step", "series", a list of both, or None, default=None
            What to keep apart. The ratios of the rest are averaged.

        Returns
        -------
        DataFrame with one column a model, or for ``by=None`` a Series by model
        """
        loss = Metric.read(metric)
        if loss.greater_is_better:
            raise ValueError(f"{metric!r} is not a loss, so it has no ratio. Use `score`.")
        flat_losses = self._measure(lambda actual, _, flat: loss.measure(actual, flat))
        return average_cells(loss_ratios(self._measure_metric(loss), flat_losses), by)

    def summary(self) -> pd.DataFrame:
        """The main measures of each model.

        Returns
        -------
        DataFrame, one row a model
            `relative_mse` and `relative_mae` (below 1 beats flat), `rmse`, `mae`, `mape` (a
            fraction), `r2` (left out where a step has one origin), `direction` (the share of
            changes whose sign was right), `won` (the share of series × steps with a lower mean
            squared error than flat), `seconds` of computing, and `failures` (the number of
            origins that ``on_error="flat"`` scored as flat).
        """
        table = {}
        for name in ("mse", "mae"):
            table[f"relative_{name}"] = self.relative_loss(name)
        metrics = ["rmse", "mae", "mape"]
        n_origins = self._outcomes.is_tested.sum(axis=0)
        if not (n_origins == 1).any():
            metrics.append("r2")
        for name in metrics:
            table[name] = self._measure_metric(Metric.read(name)).mean()
        table["direction"] = self._measure(same_direction).mean()
        table["won"] = (self.score(by=["series", "step"]) > 0).mean()
        failures = [len(model.failures) for model in self._by_model.values()]
        return pd.DataFrame(table).assign(seconds=self.seconds.to_numpy(), failures=failures)

    def coverage(self, by: Any = "step") -> pd.DataFrame:
        """How well the quantiles were calibrated, for the models that have them.

        Parameters
        ----------
        by : "step", "series", a list of both, or None, default="step"
            What to keep apart. The rest is pooled.

        Returns
        -------
        DataFrame, indexed by model and `by`
            ``q0.05`` and so on hold the share of outcomes at or below each quantile, which
            should be near its level. `pinball` is the mean pinball loss over the quantiles.
        """
        tables = {}
        for name, model in self._by_model.items():
            if model.quantiles:
                cells = measure_quantiles(model.quantiles, self._outcomes, self.steps)
                tables[name] = average_cells(cells, by)
        if not tables:
            raise ValueError(
                "No model here has quantiles. Wrap one in QuantileForecaster, or use "
                "PretrainedHARForecaster."
            )
        return _stack(tables, ["model"])

    def chances(self, by: Any = "step") -> pd.DataFrame:
        """How well the chances of the backtest's `moves` were calibrated, and ranked the days.

        Parameters
        ----------
        by : "step", "series", a list of both, or None, default="step"
            What to keep apart. The rest is pooled.

        Returns
        -------
        DataFrame, indexed by model, move and `by`
            `said` is the mean chance, and `seen` the share of origins after which the move
            happened. `brier` is the mean squared difference between the chance and that 1 or 0.
            `skill` is the share by which that score beats the index's own past rate's, so 0 is
            none. `auc` is how often an origin with the move had a higher chance than one
            without, so 0.5 is a coin. Each is NaN where the outcomes cannot tell it.
        """
        tables = {}
        for name, model in self._by_model.items():
            for move, chances in model.chances.items():
                cells = measure_chances(chances, move, self._outcomes, self.steps)
                tables[name, move] = average_cells(cells, by)
        if not tables:
            raise ValueError(
                "No model here has chances. Backtest one with a `probability` method, such as "
                "PretrainedHARForecaster, and pass `moves=0.2`."
            )
        return _stack(tables, ["model", "move"])

    def _find_series(self, series: Any) -> Array:
        """The positions of one label, of a list of them, or for None of all."""
        if series is None:
            return np.arange(len(self.series))
        names = series if isinstance(series, list) else [series]
        columns = self.series.get_indexer(names)
        if len(columns) == 0 or (columns < 0).any():
            raise ValueError(f"`series` must be among {list(self.series)}; got {series!r}.")
        return columns

    def _find_origins(self, step: int, columns: Array) -> Array:
        """The positions of the origins at which all these series have `step`."""
        if check_int("step", step) not in self.steps:
            raise ValueError(f"`step` must be one of the steps {self.steps.tolist()}; got {step}.")
        is_tested = self._outcomes.is_tested[:, self.steps.get_loc(step), columns]
        is_shared = is_tested.all(axis=1)
        n_left_out = is_tested.any(axis=1).sum() - is_shared.sum()
        if n_left_out > 0:
            warn(
                f"Left out {counted(n_left_out, 'origin')} that only some of the series have. Pass "
                "one as `series` to use all of its origins."
            )
        return np.flatnonzero(is_shared)

    def _scored(self, step: int, origins: Array, columns: Array) -> dict[Hashable, Scored]:
        """Each model's forecasts of one step, at some origins and for some series."""
        cells = (origins[:, None], self.steps.get_loc(step), columns)
        actual = self._outcomes.actual[cells]
        flat = self._outcomes.flat[cells]
        by_model = {}
        for name, model in self._by_model.items():
            by_model[name] = Scored(actual, model.forecasts[cells], flat)
        return by_model

    def compare(
        self,
        step: int = 1,
        series: Any = None,
        metric: str = "mse",
        *,
        benchmark: Any = None,
        size: float = 0.1,
        random_state: int = 0,
    ) -> Comparison:
        """Test whether the models really differ from flat and from each other.

        Parameters
        ----------
        step : int, default=1
            The step whose forecasts are tested.
        series : label or list of labels, optional
            The indexes to test; by default all. Several are averaged at each origin, each one's
            loss over its flat forecast's mean loss, so that no index dominates.
        metric : {"mse", "mae", "mape", "qlike"}, default="mse"
            The loss.
        benchmark : label, optional
            The model that the table's tests are against; by default the flat forecast.
        size : float, default=0.1
            The size of the model confidence set's test.
        random_state : int, default=0
            The seed of its simulation.

        Returns
        -------
        Comparison
            With the flat forecast among the models.
        """
        loss = POINT_LOSSES[check_choice("metric", metric, POINT_LOSSES)]
        columns = self._find_series(series)
        origins = self._find_origins(step, columns)
        by_model = self._scored(step, origins, columns)
        losses = {}
        for name, scored in by_model.items():
            losses[name] = loss(scored.actual, scored.forecast)
        first = next(iter(by_model.values()))  # all share the outcomes and the flat forecast
        flat_losses = loss(first.actual, first.flat)
        flat_name = _name_for_flat(losses, flat_losses)
        losses[flat_name] = flat_losses
        if benchmark is None:
            benchmark = flat_name

        units = np.ones(len(columns))
        if len(origins) > 1 and len(columns) > 1:
            units = flat_losses.mean(axis=0)
            units[units == 0] = 1.0
        overlap = count_overlap(self._origin_rows[origins], step)
        table = {name: (values / units).mean(axis=1) for name, values in losses.items()}
        tests = compare_losses(pd.DataFrame(table), benchmark, overlap, size, random_state)
        return replace(tests, step=step)

    def timing(
        self,
        rule: str = "sign",
        *,
        step: int = 1,
        series: Any = None,
        threshold: float = 0.5,
        cost: float = 0.0,
        periods_per_year: float | None = None,
        deviation_window: int | None = None,
    ) -> Timing:
        """Trade each index on its forecast change, on paper.

        An index cannot be traded, so this is a diagnostic of the forecasts and not a return.

        Parameters
        ----------
        rule : {"sign", "size"}, default="sign"
            The signal is the forecast log change over the root mean square of all such changes
            so far. "sign" holds +1 or -1 where it exceeds `threshold`, and else nothing. "size"
            holds half the signal, within -1 and +1.
        step : int, default=1
            How many rows each position is held. Origins inside a holding period are passed over.
        series : label or list of labels, optional
            The indexes to trade, in equal parts. By default, all.
        threshold : float, default=0.5
            For "sign".
        cost : float, default=0.0
            The cost of trading one unit, as a fraction of it.
        periods_per_year : float, optional
            Overrides the spacing of the dates. Rows without dates count as daily.
        deviation_window : int, optional
            Make the signal the forecast change in points, over the standard deviation of this
            many of the index's actual changes up to the origin. A cautious model then seldom
            trades.

        Returns
        -------
        Timing
        """
        check_choice("rule", rule, ("sign", "size"))
        check_number("threshold", threshold, at_least=0)
        check_number("cost", cost, at_least=0)
        check_optional_positive("periods_per_year", periods_per_year)
        check_optional_int("deviation_window", deviation_window, 2)
        columns = self._find_series(series)
        origins = self._find_origins(step, columns)
        origins = origins[_timing.without_overlap(self._origin_rows[origins], step)]
        rows = self._origin_rows[origins]

        signal_of = _timing.signal_against_own_forecasts
        if deviation_window is not None:
            deviations = self._trailing_deviations(step, deviation_window)[rows][:, columns]
            signal_of = partial(_timing.signal_against_actual_changes, deviations=deviations)
        trades = {}
        for name, scored in self._scored(step, origins, columns).items():
            positions = _timing.positions_from(signal_of(scored), rule, threshold)
            trades[name] = _timing.trade(positions, scored, np.diff(rows) == step, cost)

        rows_per_year = periods_per_year or self._timeline.periods_per_year
        holdings_per_year = rows_per_year / np.diff(rows).mean()
        return _timing.summarise_trades(
            trades, self.origins[origins], self.series[columns], holdings_per_year
        )

    def _trailing_deviations(self, step: int, window: int) -> Array:
        if self._outcomes.levels is None:
            raise ValueError(
                "`deviation_window` needs the levels before each origin, which a table of "
                "forecasts lacks. Leave it out, or use the result of `backtest` itself."
            )
        return _timing.trailing_deviations(self._outcomes.levels, step, window)


def _stack(tables: dict[Any, Any], names: list[str]) -> pd.DataFrame:
    """One table under another, labelled by the keys. A Series makes one row."""
    if isinstance(next(iter(tables.values())), pd.Series):
        return pd.DataFrame(tables).T.rename_axis(names)
    return pd.concat(tables, names=names)


def _name_for_flat(losses: dict[Hashable, Array], flat_losses: Array) -> Hashable:
    """A model that is named flat stands for the benchmark, if it is the same."""
    for name, values in losses.items():
        if str(name).lower() == "flat":
            return name if np.array_equal(values, flat_losses) else "flat (no change)"
    return "flat"

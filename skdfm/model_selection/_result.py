"""What a backtest gave, and its scores."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from skdfm.forecasting._history import History
from skdfm.metrics._registry import POINT_LOSSES, Metric, same_direction
from skdfm.model_selection._compare import Comparison, compare_losses
from skdfm.model_selection._folds import Folds
from skdfm.model_selection._timing import Rule, Timing, without_overlap
from skdfm.model_selection._walk import Walked
from skdfm.utils._settings import check_choice, check_int, check_optional_positive
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A kernel of (actual, forecast, flat), each origins × series, that gives one value a series.
Measure = Callable[[Array, Array, Array], Array]


class BacktestResult:
    """The forecasts of a `backtest`, with their scores. It is not made directly.

    Every measure is taken over the origins for each series and step, and then averaged.

    Attributes
    ----------
    forecasts : DataFrame
        One row for each model, series, origin and step, with the `date` forecast, the
        `forecast`, `flat` and `actual`. Columns ``q0.05`` and so on hold quantiles, and are NaN
        for a model without them. Without dates, `origin` and `date` are row labels.
    failures : DataFrame
        The `model`, `origin` and `error` of each forecast that ``on_error="flat"`` replaced.
    """

    def __init__(
        self, models: dict[Hashable, Walked], data: History, folds: Folds, labels: pd.Index
    ) -> None:
        self._models, self._data, self._folds, self._labels = models, data, folds, labels
        self._series = pd.Index(data.indexes, name="series", tupleize_cols=False)
        self._steps: Array = np.flatnonzero(folds.tested.any(axis=0)) + 1
        failures = [
            (name, labels[origin], error)
            for name, walked in models.items()
            for origin, error in walked.failures.items()
        ]
        self.failures = pd.DataFrame(failures, columns=["model", "origin", "error"])

    def __repr__(self) -> str:
        return (
            f"<BacktestResult of {list(self._models)}: {len(self._series)} series, "
            f"{len(self._folds.origins)} origins, {len(self._steps)} steps, "
            f"{len(self.failures)} failures>"
        )

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The long table of forecasts."""
        folds, levels, n_series = self._folds, self._data.levels, len(self._series)
        fold, step = (np.tile(part, n_series) for part in np.nonzero(folds.tested))
        series = np.repeat(np.arange(n_series), folds.tested.sum())
        origin = folds.origins[fold]
        tables = []
        for name, walked in self._models.items():
            columns = {
                "model": pd.Index([name], tupleize_cols=False).repeat(len(fold)),
                "series": self._series[series],
                "origin": self._labels[origin],
                "step": step + 1,
                "date": self._labels[origin + step + 1],
                "forecast": walked.forecasts[fold, step, series],
                "flat": levels[origin, series],
                "actual": levels[origin + step + 1, series],
            }
            for level, values in sorted(walked.quantiles.items()):
                columns[f"q{level:g}"] = values[fold, step, series]
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables, ignore_index=True)

    def _at_step(self, step: int, forecasts: Array) -> tuple[Array, Array, Array]:
        """The outcomes, forecasts and flat forecasts of one step, each origins × series."""
        tested = self._folds.tested[:, step - 1]
        origins, levels = self._folds.origins[tested], self._data.levels
        return levels[origins + step], forecasts[tested, step - 1], levels[origins]

    def _column(self, measure: Measure, forecasts: Array) -> pd.Series:
        """A measure of some forecasts, for each series and step."""
        values = np.array([measure(*self._at_step(step, forecasts)) for step in self._steps])
        index = pd.MultiIndex.from_product([self._series, self._steps], names=["series", "step"])
        return pd.Series(values.T.ravel(), index)

    def _cells(self, measure: Measure) -> pd.DataFrame:
        """The same for every model, one column each."""
        cells = {name: self._column(measure, w.forecasts) for name, w in self._models.items()}
        return pd.DataFrame(cells).rename_axis(columns="model")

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
        return _average(self._cells(gain), by)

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
        loss, greater_is_better = Metric.read(metric)
        if greater_is_better:
            raise ValueError(f"{metric!r} is not a loss, so it has no ratio. Use `score`.")
        ours = self._cells(lambda actual, forecast, _: loss(actual, forecast))
        flat = self._cells(lambda actual, _, flat: loss(actual, flat))
        ratios = (ours / flat).mask(ours == flat, 1.0)
        undefined = np.isinf(ratios).any(axis=1)
        if undefined.all():
            raise ValueError("The flat forecast has no error, so no ratio exists. Use `score`.")
        if undefined.any():
            warn(
                f"The flat forecast has no error for (series, step) {undefined.idxmax()} and "
                f"{undefined.sum() - 1} more, which the ratios leave out. Use more origins."
            )
        return _average(ratios[~undefined], by)

    def summary(self) -> pd.DataFrame:
        """The main measures of each model.

        Returns
        -------
        DataFrame, one row a model
            `relative_mse` and `relative_mae` (below 1 beats flat), `rmse`, `mae`, `mape` (a
            fraction), `r2` (left out where a step has one origin), `direction` (the share of
            changes whose sign was right), `won` (the share of series × steps with a lower mean
            squared error than flat) and `seconds` of computing, summed over workers.
        """

        def mean(metric: str) -> pd.Series:
            measure = Metric.read(metric).measure
            return self._cells(lambda actual, forecast, _: measure(actual, forecast)).mean()

        table = {f"relative_{name}": self.relative_loss(name) for name in ("mse", "mae")}
        table |= {name: mean(name) for name in ("rmse", "mae", "mape")}
        if self._folds.tested[:, self._steps - 1].sum(axis=0).min() > 1:
            table["r2"] = mean("r2")
        table["direction"] = self._cells(same_direction).mean()
        table["won"] = (self.score(by=["series", "step"]) > 0).mean()
        return pd.DataFrame(table).assign(seconds=[w.seconds for w in self._models.values()])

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
        for name, walked in self._models.items():
            hits, losses = {}, []
            for level, values in sorted(walked.quantiles.items()):
                hits[f"q{level:g}"] = self._column(lambda y, q, _: (y <= q).mean(axis=0), values)
                losses.append(self._column(partial(_pinball, level), values))
            if hits:
                tables[name] = _average(
                    pd.DataFrame(hits).assign(pinball=sum(losses) / len(hits)), by
                )
        if not tables:
            raise ValueError("No model here has quantiles. Wrap one in QuantileForecaster.")
        if by is None:
            return pd.DataFrame(tables).T.rename_axis("model")
        return pd.concat(tables, names=["model"])

    def _select(self, step: int, series: Any) -> tuple[Array, Array]:
        """The rows of the origins that have `step`, and the columns of `series`."""
        if check_int("step", step) not in self._steps:
            raise ValueError(f"`step` must be one of the steps {self._steps.tolist()}; got {step}.")
        names = self._series if series is None else series if isinstance(series, list) else [series]
        columns = self._series.get_indexer(names)
        if len(columns) == 0 or (columns < 0).any():
            raise ValueError(f"`series` must be among {list(self._series)}; got {series!r}.")
        return self._folds.origins[self._folds.tested[:, step - 1]], columns

    def compare(
        self,
        step: int = 1,
        series: Any = None,
        metric: str = "mse",
        *,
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
        size : float, default=0.1
            The size of the model confidence set's test.
        random_state : int, default=0
            The seed of its bootstrap.

        Returns
        -------
        Comparison
            With the flat forecast among the models.
        """
        origins, columns = self._select(step, series)
        loss = POINT_LOSSES[check_choice("metric", metric, POINT_LOSSES)]
        losses = {}
        for name, walked in self._models.items():
            actual, forecast, flat = self._at_step(step, walked.forecasts)
            losses[name] = loss(actual, forecast)[:, columns]
        benchmark = loss(actual, flat)[:, columns]
        flat_name = next((name for name in losses if str(name).lower() == "flat"), "flat")
        if not np.array_equal(losses.get(flat_name, benchmark), benchmark):
            flat_name = "flat (no change)"
        losses[flat_name] = benchmark
        unit = benchmark.mean(axis=0) if len(columns) > 1 else np.ones(1)
        unit[unit == 0] = 1.0
        table = pd.DataFrame({name: (x / unit).mean(axis=1) for name, x in losses.items()})
        overlap = int(np.ceil(step / np.median(np.diff(origins)))) if len(origins) > 1 else 1
        return compare_losses(table, flat_name, overlap, size, random_state)

    def timing(
        self,
        rule: str = "sign",
        *,
        step: int = 1,
        series: Any = None,
        threshold: float = 0.5,
        cost: float = 0.0,
        periods_per_year: float | None = None,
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

        Returns
        -------
        Timing
        """
        origins, columns = self._select(step, series)
        rule_of = Rule.read(rule, threshold, cost)
        periods = check_optional_positive("periods_per_year", periods_per_year)
        kept, trades = without_overlap(origins, step), {}
        for name, walked in self._models.items():
            arrays = (part[kept][:, columns] for part in self._at_step(step, walked.forecasts))
            trades[name] = rule_of.trade(list(arrays), np.diff(origins[kept]) == step)
        per_year = self._data.periods_per_year(periods) / np.diff(origins[kept]).mean()
        return Timing._of(trades, self._labels[origins[kept]], self._series[columns], per_year)


def _pinball(level: float, actual: Array, quantile: Array, _: Array) -> Array:
    return np.maximum(level * (actual - quantile), (level - 1) * (actual - quantile)).mean(axis=0)


def _average(cells: pd.DataFrame, by: Any) -> Any:
    if by is None:
        return cells.mean()
    keys = (
        ["series", "step"] if by == "both" else list(by) if isinstance(by, list | tuple) else [by]
    )
    if not keys or not set(keys) <= {"series", "step"}:
        raise ValueError(f"`by` must be 'step', 'series', a list of both, or None; got {by!r}.")
    return cells.groupby(level=keys, sort=False).mean()

"""A walk-forward comparison of intraday forecasters."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table
from skdfm.intraday._curves import cumulative_returns, require_levels
from skdfm.intraday._forecaster import MIN_DAYS, IntradayForecaster
from skdfm.intraday._measures import pointwise
from skdfm.intraday._times import count_ticks_seen
from skdfm.model_selection._compare import Comparison, compare_losses
from skdfm.utils._errors import with_context
from skdfm.utils._parallel import run_tasks
from skdfm.utils._settings import check_choice, check_int, check_number, require_rows
from skdfm.utils._typing import Array, Data


class _WalkSetup(NamedTuple):
    """What every worker needs."""

    levels: Array
    #: How many ticks have been seen at each update, ascending.
    ticks_seen: list[int]
    #: The share that a band should hold. None for no bands.
    coverage: float | None


class _Task(NamedTuple):
    """One model on one day."""

    model_name: Hashable
    model: IntradayForecaster
    day: int
    day_label: Hashable


class _DayMeasures(NamedTuple):
    names: list[str]
    by_update: Array  # means over the rest of the day, (n_updates, n_measures)
    by_time: Array  # means over the updates before each time, (n_times_forecast, n_measures)


def _measure_update(
    model: IntradayForecaster, levels: Array, n_seen: int, coverage: float | None
) -> dict[str, Array]:
    """Each measure at each later time of one day, once its first `n_seen` levels are known."""
    observed = levels[:n_seen]
    path = model.forecast(observed, output="returns").to_numpy()
    band = None
    if coverage is not None:
        band = model.forecast_interval(observed, level=coverage, output="returns").T.to_numpy()
    return pointwise(cumulative_returns(levels)[n_seen:], path, band, coverage)


def _forecast_day(setup: _WalkSetup, task: _Task, tick: Callable[[], object]) -> _DayMeasures:
    first_seen = setup.ticks_seen[0]
    means = []
    padded = []
    try:
        model = clone(task.model).fit(setup.levels[: task.day])
        for n_seen in setup.ticks_seen:
            by_name = _measure_update(model, setup.levels[task.day], n_seen, setup.coverage)
            table = np.transpose(list(by_name.values()))
            means.append(table.mean(axis=0))
            # Zeros for the times that were already past, so that the updates can be added up.
            padded.append(np.pad(table, [(n_seen - first_seen, 0), (0, 0)]))
    except ValueError as error:
        context = f"Model {task.model_name!r} failed on day {task.day_label}"
        raise with_context(error, context) from error
    tick()
    times = np.arange(first_seen, setup.levels.shape[1])
    n_updates_before = np.searchsorted(setup.ticks_seen, times, "right")
    by_time = np.sum(padded, axis=0) / n_updates_before[:, None]
    return _DayMeasures(list(by_name), np.array(means), by_time)


class WalkForwardResult:
    """What `walk_forward` measured, on cumulative returns. It is not made directly.

    Attributes
    ----------
    errors : DataFrame, by (model, day, update)
        Each measure of `measures`, averaged over the rest of that day.

    See Also
    --------
    walk_forward : Judges intraday forecasts on past days.
    measures : Scores intraday forecasts.

    Examples
    --------
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import to_curves, walk_forward
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> result = walk_forward(["anchored", "last"], curves, 20, updates=["11:00", "14:00"])
    >>> list(result.errors.index.names)
    ['model', 'day', 'update']
    """

    def __init__(self, errors: pd.DataFrame, by_time: pd.DataFrame) -> None:
        self.errors = errors
        self._by_time = by_time

    def __repr__(self) -> str:
        return str(self.summary().round(3).to_string())

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """Average the measures over the days.

        Parameters
        ----------
        by : {"update", "time", "day"}, optional
            Keep apart the times of the updates, the times that were forecast, or the days.

        Returns
        -------
        DataFrame, by model and `by`
        """
        if by is None:
            return self.errors.groupby("model", sort=False).mean()
        if check_choice("by", by, ("update", "time", "day")) == "time":
            return self._by_time.copy()
        return self.errors.groupby(["model", by], sort=False).mean()

    def compare(
        self,
        measure: str = "msfe",
        benchmark: Hashable = None,
        *,
        size: float = 0.1,
        random_state: int = 0,
    ) -> Comparison:
        """Test whether one model is more accurate than another, on each day's mean loss.

        Parameters
        ----------
        measure : {"msfe", "mafe", "mme_under", "mme_over", "interval_score"}, default="msfe"
            The loss to test, as in `measures`.
        benchmark : label, optional
            By default the model named "last", or else the first.
        size : float, default=0.1
            The size of the model confidence set's test.
        random_state : int, default=0
            The seed of its simulation.

        Returns
        -------
        Comparison
            Its p-values are one-sided, as in the paper: a small one says that the row is better.
        """
        loss_names = self.errors.columns.drop(["mcpdc", "coverage"], errors="ignore")
        check_choice("measure", measure, list(loss_names))
        names = list(self.errors.index.unique("model"))
        if benchmark is None:
            benchmark = "last" if "last" in names else names[0]
        losses = self.summary("day")[measure].unstack("model")[names]
        return compare_losses(
            losses, benchmark, overlap=1, size=size, random_state=random_state, alternative="less"
        )


def _read_models(models: Any) -> Mapping[Hashable, IntradayForecaster]:
    if isinstance(models, str | list | tuple):
        models = {name: IntradayForecaster(method=name) for name in np.ravel(models).tolist()}
    elif isinstance(models, IntradayForecaster):
        models = {models.method: models}
    if not (isinstance(models, Mapping) and models):
        raise ValueError("`models` must be an IntradayForecaster, a dict of them, or method names.")
    return models


def _label_results(
    results: list[_DayMeasures],
    models: list[Hashable],
    days: pd.Index,
    times: pd.Index,
    ticks_seen: list[int],
) -> WalkForwardResult:
    """`results` run through the days for each model in turn."""
    updates = []
    for n_seen in ticks_seen:
        updates.append(times[n_seen - 1] if n_seen > 0 else "before")
    rows = pd.MultiIndex.from_product([models, days, updates], names=["model", "day", "update"])
    by_update = np.vstack([result.by_update for result in results])
    errors = pd.DataFrame(by_update, rows, results[0].names)

    rows = pd.MultiIndex.from_product([models, times[ticks_seen[0] :]], names=["model", "time"])
    by_day = np.reshape([result.by_time for result in results], (len(models), len(days), -1))
    by_time = by_day.mean(axis=1).reshape(len(rows), -1)
    return WalkForwardResult(errors, pd.DataFrame(by_time, rows, errors.columns))


def walk_forward(
    models: Any,
    curves: Data,
    n_days: int = 40,
    *,
    updates: Sequence[Any] | None = None,
    level: float | None = 0.8,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> WalkForwardResult:
    """Fit each model on the days before each of the last days, and update it through that day.

    Parameters
    ----------
    models : IntradayForecaster, a dict of them by name, or a list of `method` names
        The models to test.
    curves : DataFrame or array of shape (n_days, n_times)
        Index points.
    n_days : int, default=40
        The number of last days to forecast.
    updates : sequence, optional
        Times of day, such as "10:00", whose own tick has been seen; or numbers of ticks seen. By
        default, 13 spread over the day.
    level : float or None, default=0.8
        That of the bands to measure. None leaves them out, which is faster.
    n_jobs : int, optional
        The number of joblib workers. Beyond rounding, it never changes the result.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar in a terminal or a notebook only.

    Returns
    -------
    WalkForwardResult

    See Also
    --------
    WalkForwardResult : The result.
    IntradayForecaster : Forecasts the rest of the day.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import to_curves, walk_forward
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> result = walk_forward(["anchored", "last"], curves, 20, updates=["11:00", "14:00"])
    >>> result.summary()["msfe"].round(1).to_dict()
    {'anchored': 2.5, 'last': 2.5}
    """
    models = _read_models(models)
    curves = as_pandas(curves, "curves")
    levels = require_levels(as_table(curves, "curves"), "curves")
    require_rows(len(levels), check_int("n_days", n_days) + MIN_DAYS, f"n_days={n_days}")
    if level is not None:
        level = check_number("level", level, above=0, below=1)
    days, times = pd.DataFrame(curves).axes
    ticks_seen = count_ticks_seen(updates, times)

    tasks = []
    for name, model in models.items():
        for day in range(len(days) - n_days, len(days)):
            tasks.append(_Task(name, model, day, days[day]))
    results = run_tasks(
        _forecast_day,
        _WalkSetup(levels, ticks_seen, coverage=level),
        tasks,
        sizes=[1] * len(tasks),
        n_jobs=n_jobs,
        progress=progress,
        unit="day",
    )
    return _label_results(results, list(models), days[-n_days:], times, ticks_seen)

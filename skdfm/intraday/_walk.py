"""A walk-forward comparison of intraday forecasters."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from skdfm.intraday._curves import cumulative_returns, require_levels
from skdfm.intraday._forecaster import MIN_DAYS, IntradayForecaster, clock_of
from skdfm.intraday._measures import pointwise
from skdfm.model_selection._compare import Comparison, compare_losses
from skdfm.utils._errors import with_context
from skdfm.utils._frames import as_pandas
from skdfm.utils._parallel import run_tasks
from skdfm.utils._sessions import in_session, time_of_day
from skdfm.utils._settings import check_choice, check_int, check_number, require_rows
from skdfm.utils._table import as_table
from skdfm.utils._typing import Array, Data


class _Day(NamedTuple):
    """One model's measures on one day."""

    names: list[str]
    by_update: Array  # means over the rest of the day, (n_updates, n_measures)
    by_time: Array  # means over the updates before each time, (n_times_forecast, n_measures)


def _forecast_day(
    shared: tuple[Array, list[int], float | None],
    task: tuple[Any, Any, int, Any],
    tick: Callable[[], object],
) -> _Day:
    (levels, seen, level), (name, model, day, label) = shared, task
    actual, means, sums = cumulative_returns(levels[day]), [], []
    try:
        fitted = clone(model).fit(levels[:day])
        for m in seen:
            path, band = fitted.forecast(levels[day, :m], output="returns").to_numpy(), None
            if level is not None:
                band = fitted.forecast_interval(
                    levels[day, :m], level=level, output="returns"
                ).T.to_numpy()
            values = pointwise(actual[m:], path, band, level)
            table = np.transpose(list(values.values()))
            means.append(table.mean(axis=0))
            sums.append(np.pad(table, [(m - seen[0], 0), (0, 0)]))
    except ValueError as error:
        raise with_context(error, f"Model {name!r} failed on day {label}") from error
    tick()
    counts = np.searchsorted(seen, np.arange(seen[0], len(actual)), "right")
    return _Day(list(values), np.array(means), np.sum(sums, axis=0) / counts[:, None])


class WalkForwardResult:
    """What `walk_forward` measured, on cumulative returns. It is not made directly.

    Attributes
    ----------
    errors : DataFrame, by (model, day, update)
        Each measure of `measures`, averaged over the rest of that day.
    """

    def __init__(self, errors: pd.DataFrame, by_time: pd.DataFrame) -> None:
        self.errors, self._by_time = errors, by_time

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
        if by is not None and check_choice("by", by, ("update", "time", "day")) == "time":
            return self._by_time.copy()
        return self.errors.groupby(["model", by] if by else "model", sort=False).mean()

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
        check_choice("measure", measure, [m for m in self.errors if m not in ("mcpdc", "coverage")])
        names = list(self.errors.index.unique("model"))
        if benchmark is None:
            benchmark = "last" if "last" in names else names[0]
        if benchmark not in names:
            raise ValueError(f"`benchmark` must be one of {names}; got {benchmark!r}.")
        losses = self.summary("day")[measure].unstack("model")[names]
        return compare_losses(losses, benchmark, 1, size, random_state, "less")


def _ticks_seen(updates: Any, times: pd.Index) -> list[int]:
    if updates is None:
        return np.unique(np.linspace(0, len(times), 15)[1:-1].astype(int).clip(1)).tolist()
    seen = set()
    for update in [updates] if isinstance(updates, str | Integral) else updates:
        if not isinstance(update, Integral):
            clock, pause = clock_of(tuple(times))
            update = clock.searchsorted(in_session(time_of_day("updates", update), pause), "right")
        seen.add(check_int("updates", update, 0))
    if not seen or max(seen) >= len(times):
        raise ValueError(
            f"`updates` must come before the day's last time, {times[-1]}. Drop later ones."
        )
    return sorted(seen)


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
        The number of joblib workers. It never changes the result.
    progress : "auto" or bool, default="auto"

    Returns
    -------
    WalkForwardResult
    """
    if isinstance(models, str | list | tuple):
        models = {name: IntradayForecaster(method=name) for name in np.ravel(models).tolist()}
    elif isinstance(models, IntradayForecaster):
        models = {models.method: models}
    if not (isinstance(models, Mapping) and models):
        raise ValueError("`models` must be an IntradayForecaster, a dict of them, or method names.")
    curves = as_pandas(curves, "curves")
    levels, frame = require_levels(as_table(curves, "curves"), "curves"), pd.DataFrame(curves)
    require_rows(len(levels), check_int("n_days", n_days) + MIN_DAYS, f"n_days={n_days}")
    level = None if level is None else check_number("level", level, above=0, below=1)
    seen, days = _ticks_seen(updates, frame.columns), range(len(levels) - n_days, len(levels))
    tasks = [(name, model, day, frame.index[day]) for name, model in models.items() for day in days]
    shared, sizes = (levels, seen, level), [1] * len(tasks)
    done = run_tasks(
        _forecast_day, shared, tasks, sizes, n_jobs=n_jobs, progress=progress, unit="day"
    )

    labels = [frame.columns[m - 1] if m else "before" for m in seen]
    rows = pd.MultiIndex.from_product(
        [list(models), frame.index[-n_days:], labels], names=["model", "day", "update"]
    )
    errors = pd.DataFrame(np.vstack([day.by_update for day in done]), rows, done[0].names)
    rows = pd.MultiIndex.from_product(
        [list(models), frame.columns[seen[0] :]], names=["model", "time"]
    )
    by_time = np.reshape([day.by_time for day in done], (len(models), n_days, -1)).mean(axis=1)
    return WalkForwardResult(
        errors, pd.DataFrame(by_time.reshape(len(rows), -1), rows, errors.columns)
    )

"""Score(s) as a scikit-learn scorer."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skdfm._core.base import BaseForecaster, forecast_array, in_sample_forecasts, later_rows_of
from skdfm._core.guards.frozen import refuse_seen_rows
from skdfm._core.guards.unused_factors import refuse_unnamed_factors
from skdfm._core.history import History, in_order_of, read_history
from skdfm._core.outputs import read_forecast, read_last_level
from skdfm._core.scoring.folds import are_training_rows, require_a_fold, tell_of_stages
from skdfm._core.scoring.in_sample import ForecastsAndOutcomes
from skdfm._core.screening.calendar import DROPPED, require_following
from skdfm._core.screening.doors import LaterRows, rows_to_score
from skdfm._core.wrapped import Parts, slice_rows, trust_of, unwrap
from skdfm._data.frames import as_pandas
from skdfm._data.screen.trust import inner_fits
from skdfm._data.table import Names, as_table, dates_of
from skdfm._data.transformer import CausalTransformer
from skdfm._time.dates import Dates, read_dates
from skdfm._time.folds import (
    USUAL_HORIZON,
    is_too_long,
    refuse_undated_block,
    require_soon_after,
    warn_if_too_long,
)
from skdfm.metrics._registry import Metric
from skdfm.utils._errors import ShortFoldError, refuse_fold
from skdfm.utils._in_sample import scoring
from skdfm.utils._settings import check_flag, check_int, check_optional_int
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import gather_warnings, repeat_warnings
from skdfm.volatility import PretrainedVolatility

Scorer = Callable[[Any, Data, Data], float]
#: A loss counts as this many times a loss of 0, so that no fold's relative score is infinite.
_RATIO_TO_ZERO = 100


@dataclass(frozen=True)
class _FlatScorer:
    metric: Any
    steps: tuple[int, ...] | None
    horizon: int | None
    greater_is_better: bool | None
    relative: bool = False
    #: The rows in each fold of the splitter that made this scorer, which need no dates to be safe.
    fold_rows: int | None = None

    def __call__(self, estimator: Any, X: Data, y: Data = None) -> float:
        parts = unwrap(estimator)
        fold = _read_fold(parts, X, y)
        refuse_unnamed_factors(parts)
        if _is_in_sample(parts, fold):
            scored = self._in_sample(parts.forecaster)
        else:
            _require_following(parts, fold, is_from_splitter=fold.n_rows == self.fold_rows)
            scored = self._out_of_sample(parts, fold, X, y)
        if np.isnan(scored.actual).all():
            return 0.0  # for any model alike, so that a search is not swayed
        metric = Metric.read(self.metric, self.greater_is_better)
        if self.relative:
            pooled = [values.reshape(-1, 1, len(fold.indexes)) for values in scored]
            return _mean_of_cells(partial(_log_ratios, metric), *pooled)
        return _mean_of_cells(metric.gain, *scored)

    def _steps_up_to(self, horizon: int) -> Array:
        return np.array(self.steps or range(1, horizon + 1), dtype=int)

    def _in_sample(self, forecaster: BaseForecaster) -> ForecastsAndOutcomes:
        steps = self._steps_up_to(self.horizon or USUAL_HORIZON)
        every_step = in_sample_forecasts(forecaster, self.horizon or int(steps.max()))
        return ForecastsAndOutcomes(*(values[:, steps - 1] for values in every_step))

    def _origins(self, forecaster: Any, fold: History, n_steps: int) -> tuple[range, int]:
        """How many of the fold's rows are known at each origin, and the horizon."""
        if self.horizon is not None:
            return range(max(fold.n_rows - self.horizon + 1, 1)), self.horizon
        if self.steps is not None or not is_too_long(fold.n_rows, fold.dates):
            return range(1), n_steps
        if not hasattr(forecaster, "update"):
            warn_if_too_long(fold.n_rows, fold.dates)
            return range(1), n_steps
        tell_of_stages(fold.n_rows)
        return range(0, fold.n_rows, USUAL_HORIZON), USUAL_HORIZON

    def _out_of_sample(self, parts: Parts, fold: History, X: Data, y: Data) -> ForecastsAndOutcomes:
        later = _screen_fold(parts, fold, X, y)
        n_steps = len(later.outcomes) - 1
        n_known, horizon = self._origins(parts.forecaster, fold, n_steps)
        steps = self._steps_up_to(horizon)
        last_step = max(horizon, steps.max(initial=0))
        if max(fold.n_rows, n_steps) < last_step:
            refuse_fold(
                f"This fold has {fold.n_rows} rows, too few to score step {last_step}. Use "
                "`cv.scorer(...)`, which takes the splitter's horizon.",
                ShortFoldError,
            )

        origins = later.positions[n_known]
        outcomes = np.pad(later.outcomes, ((0, last_step), (0, 0)), constant_values=np.nan)
        is_origin = later.is_origin[origins] & (origins != DROPPED)[:, None]
        actual = np.where(is_origin[:, None], outcomes[origins[:, None] + steps], np.nan)
        flat = np.broadcast_to(outcomes[origins, None], actual.shape)
        if np.isnan(actual).all():
            return ForecastsAndOutcomes(actual, flat, flat)

        with scoring(), gather_warnings() as gathered:
            forecasts = [_forecast(parts.forecaster, last_step, fold.indexes)]
            if len(n_known) > 1:
                with inner_fits():
                    forecasts += _walk(parts, X, y, fold.indexes, n_known, last_step)
        repeat_warnings(gathered)
        return ForecastsAndOutcomes(actual, np.array(forecasts)[:, steps - 1], flat)

    def __repr__(self) -> str:
        relative = ", relative=True" if self.relative else ""
        return f"flat_scorer({self.metric!r}, steps={self.steps}, horizon={self.horizon}{relative})"


def _mean_of_cells(
    measure: Callable[..., Array], actual: Array, forecast: Array, flat: Array
) -> float:
    """A measure's mean over the steps and indexes, each on the origins with an outcome."""
    is_scored = ~np.isnan(actual)
    if is_scored.all():
        return float(measure(actual, forecast, flat).mean())
    values = []
    for step, index in np.argwhere(is_scored.any(axis=0)):
        cells = (is_scored[:, step, index], step, slice(index, index + 1))
        values.append(measure(actual[cells], forecast[cells], flat[cells]))
    return float(np.mean(values))


def _log_ratios(metric: Metric, actual: Array, forecast: Array, flat: Array) -> Array:
    """Each index's ln(flat's loss / the model's)."""
    # Beside a flat loss of 0, a forecast that is flat but for rounding must not count as wrong.
    forecast = np.where(np.isclose(forecast, flat, rtol=1e-12, atol=0), flat, forecast)
    model_loss = metric.measure(actual, forecast)
    flat_loss = metric.measure(actual, flat)
    if (model_loss < 0).any() or (flat_loss < 0).any():
        raise ValueError("`relative=True` needs a loss that is never negative, such as 'mse'.")
    log_ratios = np.sign(flat_loss - model_loss) * np.log(_RATIO_TO_ZERO)
    has_ratio = (model_loss > 0) & (flat_loss > 0)
    log_ratios[has_ratio] = np.log(flat_loss[has_ratio] / model_loss[has_ratio])
    return log_ratios


def _read_fold(parts: Parts, X: Data, y: Data) -> History:
    """The rows to score, with the indexes in the forecaster's order."""
    forecaster = parts.forecaster
    training_dates = None
    if isinstance(forecaster, BaseForecaster):
        if not hasattr(forecaster, "state_"):
            check_is_fitted(forecaster)
        training_dates = forecaster._given.dates
    fold = read_history(None, y, training_dates)
    if fold.dates is None:
        fold = replace(fold, dates=dates_of(X, after=training_dates))
    if isinstance(forecaster, BaseForecaster):
        return in_order_of(fold, forecaster._given.indexes)
    return fold


def _is_in_sample(parts: Parts, fold: History) -> bool:
    """A frozen forecaster's own rows could come as a test fold, so they never are."""
    if parts.is_frozen or not isinstance(parts.forecaster, BaseForecaster):
        return False
    return are_training_rows(parts.forecaster._given, fold)


def _require_following(parts: Parts, fold: History, *, is_from_splitter: bool) -> None:
    """Refuse test rows that do not follow those that the forecaster has seen."""
    forecaster = parts.forecaster
    if parts.is_frozen:
        refuse_seen_rows(forecaster, fold)
    if not isinstance(forecaster, BaseForecaster):
        require_soon_after(_date_of_last_level(forecaster), fold.dates)
        if fold.dates is None and not is_from_splitter:
            refuse_undated_block(fold.n_rows)
        return
    if fold.dates is not None or not is_from_splitter:
        require_a_fold(forecaster._given, fold.n_rows, fold.dates)
    require_following(forecaster._given, fold, is_scored=True)


def _screen_fold(parts: Parts, fold: History, X: Data, y: Data) -> LaterRows:
    """Of an outside model's rows, only the last level is known."""
    forecaster = parts.forecaster
    if not isinstance(forecaster, BaseForecaster):
        fold = replace(fold, dates=None)
        origin = replace(fold, levels=read_last_level(forecaster, fold.indexes)[None])
        return rows_to_score(origin, fold, {}, trust_of(forecaster, y))
    if X is not None and not parts.transformers:  # its returns are witnesses
        returns = as_table(X, "X", after=forecaster._given.dates).values
        if returns.shape == (fold.n_rows, len(forecaster._given.columns)):
            fold = replace(fold, returns=returns)
    return later_rows_of(forecaster, fold, X, y)


def _date_of_last_level(forecaster: Any) -> Dates | None:
    """An outside model's origin, which ``y.iloc[-1]`` carries as its name."""
    name = getattr(getattr(forecaster, "last_level_", None), "name", None)
    if not isinstance(name, pd.Timestamp):
        return None
    return read_dates(pd.DatetimeIndex([name]), "last_level_")


def _forecast(forecaster: Any, horizon: int, indexes: Names) -> Array:
    if isinstance(forecaster, BaseForecaster):
        return forecast_array(forecaster, horizon)
    return read_forecast(forecaster, horizon, indexes)


def _walk(
    parts: Parts, X: Data, y: Data, indexes: Names, n_known: range, horizon: int
) -> list[Array]:
    """Move a copy of the forecaster to each origin after the first, and forecast from there."""
    if not hasattr(parts.forecaster, "update"):
        raise TypeError(
            f"{type(parts.forecaster).__name__} has no `update(X, y)`, which a scorer needs to "
            "walk through the origins of a fold. Add it, use n_origins=1, or use `backtest`."
        )
    X = as_pandas(_transform_dated(parts.transformers, X), "X")
    y = as_pandas(y, "y")
    options = {"refit": False} if parts.is_frozen else {}
    forecaster = deepcopy(parts.forecaster)
    forecasts = []
    for start, stop in pairwise(n_known):
        rows = slice(start, stop)
        forecaster.update(slice_rows(X, rows), slice_rows(y, rows), **options)
        forecasts.append(_forecast(forecaster, horizon, indexes))
    return forecasts


def _transform_dated(transformers: list[Any], X: Data) -> Data:
    """Without dates, a transformer would take the fold for the start of the data."""
    for position, transformer in enumerate(transformers):
        needs_dates = position == 0 or _reads_lags(transformer)
        if needs_dates and dates_of(X) is None:
            raise ValueError(
                "Walking a fold through a Pipeline's transformers needs dates, by which they "
                "know that the fold follows the training rows. Pass a DataFrame with a "
                "DatetimeIndex and keep it with `set_output(transform='pandas')`, or transform X "
                "first, or use n_origins=1."
            )
        X = transformer.transform(X)
    return X


def _reads_lags(transformer: Any) -> bool:
    if isinstance(transformer, Pipeline):
        return any(_reads_lags(step) for _, step in transformer.steps)
    return isinstance(transformer, CausalTransformer | PretrainedVolatility)


def flat_scorer(
    metric: Any = "mse",
    *,
    steps: Any = None,
    horizon: int | None = None,
    greater_is_better: bool | None = None,
    relative: bool = False,
) -> Scorer:
    """Make a scorer of a forecaster's gain over flat. `RollingOriginSplit.scorer` is shorter.

    Parameters
    ----------
    metric : str or callable, default="mse"
        As in `skdfm.metrics.flat_score`. "r2" and "d2" need several origins in a fold.
    steps : int or sequence of int, optional
        The steps to average Score(s) over. By default, all.
    horizon : int, optional
        With None, a fold is one origin, unless it is too long for that, as in a forecaster's
        `score`. With a number, a copy of the model walks through the fold, and every origin that
        has `horizon` rows ahead of it is pooled.
    greater_is_better : bool, optional
        Overrides the metric's direction.
    relative : bool, default=False
        Score ``ln(flat's loss / the model's)``, each over the fold's steps and origins, and
        average the indexes. Use it for a search: else one stormy fold decides. Where just one of
        the two losses is 0, the other counts as 100 times as large.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, for a forecaster, a Pipeline or a fitted search. Positive
        beats flat. It can be pickled. A close that is missing or false is no origin and no outcome,
        and a fold that has none left scores 0. The training rows get an in-sample score.

    See Also
    --------
    RollingOriginSplit : Chooses the past dates to forecast from.
    skdfm.metrics.flat_score : The gain over flat, from arrays.

    References
    ----------
    H. F. Ling (2026). "Introduction to Multi-step DFM-based Forecasts of Multiple Volatility
    Indexes". i4cast LLC.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from skdfm import HARForecaster, RollingOriginSplit, flat_scorer
    >>> from skdfm.datasets import load_vix
    >>> data = load_vix()
    >>> cv = RollingOriginSplit(3, horizon=10, stride=10)
    >>> scorer = flat_scorer("mae")
    >>> cross_val_score(HARForecaster(), data.X, data.y, cv=cv, scoring=scorer).round(2)
    array([ 0.7 , -0.62, -1.63])
    """
    is_no_loss = Metric.read(metric, greater_is_better).greater_is_better
    if check_flag("relative", relative) and is_no_loss:
        raise ValueError(f"{metric!r} is not a loss, so it has no ratio. Use `relative=False`.")
    horizon = check_optional_int("horizon", horizon)
    if steps is not None:
        steps = tuple(check_int("steps", step) for step in np.ravel(steps).tolist())
        if not steps or (horizon is not None and max(steps) > horizon):
            raise ValueError(
                f"`steps` must hold one or more steps up to `horizon` ({horizon}); got {steps}."
            )
    return _FlatScorer(metric, steps, horizon, greater_is_better, bool(relative))


def for_folds_of(n_rows: int, scorer: Scorer) -> Scorer:
    """A `flat_scorer` that knows the size of its splitter's folds."""
    assert isinstance(scorer, _FlatScorer)
    return replace(scorer, fold_rows=n_rows)

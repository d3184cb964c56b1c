"""Score(s) as a scikit-learn scorer."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from skdfm.forecasting._base import BaseForecaster
from skdfm.forecasting._history import History
from skdfm.forecasting._wrapped import take_rows, transform, unwrap
from skdfm.metrics._registry import Metric
from skdfm.utils._dates import dates_of, require_later
from skdfm.utils._settings import check_int, check_optional_int
from skdfm.utils._typing import Array, Data

Scorer = Callable[[Any, Data, Data], float]


@dataclass(frozen=True)
class _FlatScorer:
    metric: Any
    steps: tuple[int, ...] | None
    horizon: int | None
    greater_is_better: bool | None

    def __call__(self, estimator: Any, X: Data, y: Data) -> float:
        transformers, model = unwrap(estimator)
        fold = History.read(None, y)
        if isinstance(model, BaseForecaster):
            fold = fold.aligned(model._fitted_history().indexes)
            dates = dates_of(X) if fold.dates is None else fold.dates
            require_later(model._history.dates, dates)
        actual = fold.last_levels(fold.n_rows)
        horizon = self.horizon or len(actual)
        longest = max(horizon, *(self.steps or (1,)))
        if len(actual) < longest:
            raise ValueError(
                f"This fold has {len(actual)} rows, too few to score step {longest}. Use "
                "`cv.scorer(...)`, which takes the splitter's horizon."
            )
        n_origins = len(actual) - horizon + 1
        if n_origins > 1 and transformers:
            if dates_of(X) is None:
                raise ValueError(
                    "Walking a fold through a Pipeline's transformers needs dates, by which they "
                    "know that the fold follows the training rows. Pass a DataFrame with a "
                    "DatetimeIndex, or transform X first, or use n_origins=1."
                )
            X = transform(transformers, X)
        forecasts, flat = _walk(model, X, y, n_origins, horizon)
        steps = np.arange(horizon) if self.steps is None else np.array(self.steps) - 1
        truth = actual[np.arange(n_origins)[:, None] + steps]
        flat = np.broadcast_to(flat[:, None], truth.shape)
        metric = Metric.read(self.metric, self.greater_is_better)
        return float(metric.gain(truth, forecasts[:, steps], flat).mean())

    def __repr__(self) -> str:
        return f"flat_scorer({self.metric!r}, steps={self.steps}, horizon={self.horizon})"


def _walk(model: Any, X: Data, y: Data, n_origins: int, horizon: int) -> tuple[Array, Array]:
    """The forecasts, (n_origins, horizon, h), and levels, (n_origins, h), at each origin."""
    model = deepcopy(model) if n_origins > 1 else model
    forecasts, levels = [], []
    for origin in range(n_origins):
        if origin:
            row = slice(origin - 1, origin)
            model.update(take_rows(X, row), take_rows(y, row))
        forecasts.append(np.asarray(model.forecast(horizon)).reshape(horizon, -1))
        levels.append(np.ravel(model.last_level_))
    return np.array(forecasts), np.array(levels)


def flat_scorer(
    metric: Any = "mse",
    *,
    steps: Any = None,
    horizon: int | None = None,
    greater_is_better: bool | None = None,
) -> Scorer:
    """Make a scorer of a forecaster's gain over flat. `RollingOriginSplit.scorer` is shorter.

    Parameters
    ----------
    metric : str or callable, default="mse"
        As in `skdfm.metrics.flat_score`. "r2" and "d2" need several origins in a fold.
    steps : int or sequence of int, optional
        The steps to average Score(s) over. By default, all.
    horizon : int, optional
        With None, a fold is one origin. With a number, a copy of the model walks through the
        fold, and every origin that has `horizon` rows ahead of it is pooled.
    greater_is_better : bool, optional
        Overrides the metric's direction.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, for a forecaster, a Pipeline or a fitted search. Positive
        beats flat. It can be pickled.
    """
    Metric.read(metric, greater_is_better)
    horizon = check_optional_int("horizon", horizon)
    if steps is not None:
        steps = tuple(check_int("steps", step) for step in np.ravel(steps).tolist())
        if not steps or (horizon is not None and max(steps) > horizon):
            raise ValueError(
                f"`steps` must hold one or more steps up to `horizon` ({horizon}); got {steps}."
            )
    return _FlatScorer(metric, steps, horizon, greater_is_better)

"""Change the future, hand it to everything that takes it, and expect the same forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from skdfm._core.wrapped import unwrap
from skdfm.forecasting._checks.trial import HORIZON, N_LATER_ROWS, Trial, require_same
from skdfm.model_selection import flat_scorer
from skdfm.utils._typing import Array, Data

#: The first is reached by a fit, and the second by moving on from it.
_N_ORIGINS = 2


def check_look_ahead(trial: Trial) -> None:
    """No route may let a row after the origin reach a forecast."""
    _check_other_copies(trial)  # first, while no copy has seen the last rows
    _check_backtest(trial)
    _check_predict(trial)
    _check_scorer(trial)


def _with_other_future(trial: Trial, n_rows: int) -> Trial:
    """The last `n_rows` of X and y move the other way, and further."""
    if trial.X is None:
        return replace(trial, y=_mirrored(trial.y, n_rows))
    return replace(trial, X=_mirrored(trial.X, n_rows), y=_mirrored(trial.y, n_rows))


def _mirrored(table: Data, n_rows: int) -> Data:
    values = table.to_numpy(dtype=np.float64, copy=True).reshape(len(table), -1)
    for column in values.T:
        last_known = column[-n_rows - 1]
        future = column[-n_rows:]
        if (column <= 0).any():  # returns
            future *= -3
        else:  # prices and levels must stay positive, and change even where they stood still
            future[:] = 1.01 * last_known * (last_known / future) ** 2
    if isinstance(table, pd.Series):
        return pd.Series(values[:, 0], table.index, name=table.name)
    return pd.DataFrame(values, table.index, table.columns)


def _check_other_copies(trial: Trial) -> None:
    early = trial.early
    fitted = early.fit_afresh()
    expected = early.outputs_of(fitted)
    _with_other_future(trial, N_LATER_ROWS).fit_afresh()
    fault = "fitting another copy on later rows changed a forecast, so the copies share something"
    require_same(early.outputs_of(fitted), expected, fault)
    require_same(early.outputs_of(early.fit_afresh()), expected, fault)


def _check_backtest(trial: Trial) -> None:
    # The change starts right after the last origin, which refit=2 reaches without an estimate.
    changed = _with_other_future(trial, HORIZON)
    for refit in (1, 2):
        expected = trial.backtest(_N_ORIGINS, refit=refit)
        fault = f"changing the future changed a forecast of `backtest(refit={refit})`"
        require_same(changed.backtest(_N_ORIGINS, refit=refit), expected, fault)


def _check_predict(trial: Trial) -> None:
    if trial.X is None:
        return
    later = trial.later
    changed = _with_other_future(trial, N_LATER_ROWS).later
    fitted = trial.early.fitted()
    if hasattr(fitted, "predict"):
        fault = "changing the future rows of X changed `predict`"
        require_same(fitted.predict(changed.X), fitted.predict(later.X), fault)
        if hasattr(fitted, "score"):
            fault = "changing the future rows of X changed `score`"
            require_same(fitted.score(changed.X, later.y), fitted.score(later.X, later.y), fault)


def _check_scorer(trial: Trial) -> None:
    fitted = trial.early.fitted()
    forecaster = unwrap(fitted).forecaster
    if not hasattr(forecaster, "last_level_"):
        return  # no scorer takes it
    horizon = None
    n_origins = 1
    if hasattr(forecaster, "update"):  # the scorer can walk it through the fold
        horizon = HORIZON
        n_origins = _N_ORIGINS

    def forecasts_scored(fold: Trial) -> Array:
        seen = []

        def recording_metric(actual: Array, forecast: Array) -> float:
            seen.append(forecast.copy())
            return 0.0

        fold = fold.rows(None, HORIZON + _N_ORIGINS - 1)
        flat_scorer(recording_metric, horizon=horizon)(trial.early.fitted(), *fold.copy_data())
        return np.array(seen)

    # The first origin is the row before the fold.
    changed = _with_other_future(trial, N_LATER_ROWS - (n_origins - 1))
    fault = "changing the future changed a forecast inside a scorer"
    require_same(forecasts_scored(changed.later), forecasts_scored(trial.later), fault)

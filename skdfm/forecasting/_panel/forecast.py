"""A forecast of every index of an untidy panel, each from its own last close."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.dated import dated_table, dates_ahead
from skdfm._core.history import read_history
from skdfm._core.needs import JointNeeds, needs_of
from skdfm._core.thresholds import read_event
from skdfm._core.wrapped import final_step, trust_of, unwrap
from skdfm._data.panel import Panel
from skdfm._data.screen.trust import inner_fits
from skdfm._time.dates import show_date
from skdfm.forecasting._panel.pairs import pairing_parts, pairs_for, with_matched_events, with_pairs
from skdfm.forecasting._panel.selection import check_panel, leave_out_unsuited, screen_panel
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._memory import check_horizon
from skdfm.utils._progress import inner_progress
from skdfm.utils._typing import Data
from skdfm.utils._warn import gather_warnings, repeat_warnings, warn


@dataclass(frozen=True, eq=False)
class PanelForecast:
    """What `forecast_panel` returns.

    Attributes
    ----------
    table : DataFrame
        As `forecast_table` gives it. Each index has its own `origin`.
    models : dict
        The fitted model that each index's forecast came from.
    notes : list of str
        What was left out, or done without.
    warnings : list of str
        The indexes that had to be forecast from before their last close.

    See Also
    --------
    forecast_panel : Forecasts each index of a panel from its own last close.

    Examples
    --------
    >>> from skdfm import PretrainedHARForecaster, forecast_panel
    >>> from skdfm.datasets import load_vix
    >>> forecast = forecast_panel(PretrainedHARForecaster(), load_vix(), 22)
    >>> forecast.table[["date", "forecast", "flat"]].tail(1).round({"forecast": 1})
             date  forecast   flat
    21 2019-02-01      21.8  25.42
    """

    table: pd.DataFrame
    models: dict[Hashable, Any]
    notes: list[str]
    warnings: list[str]

    def probability(
        self, *, above: Data = None, below: Data = None, event: str = "touch"
    ) -> pd.DataFrame:
        """The chance of a close above, or below, a level. The model must have `probability`.

        Parameters
        ----------
        above, below, event
            As in `PretrainedHARForecaster.probability`.

        Returns
        -------
        DataFrame of shape (horizon, n_indexes)
            Indexed by step. It has the indexes that were given a level.
        """
        indexes = list(self.models)
        asked = read_event(above, below, event, indexes)
        side = "above" if asked.is_above else "below"
        horizon = int(self.table["step"].max())
        chances = []
        for column, level in zip(asked.columns, asked.levels, strict=True):
            forecaster = unwrap(self.models[indexes[column]]).forecaster
            if not hasattr(forecaster, "probability"):
                raise SettingError(
                    f"{type(forecaster).__name__} gives no chances. Use PretrainedHARForecaster."
                )
            levels = {side: {indexes[column]: level}}
            chances.append(forecaster.probability(horizon, event=event, **levels))
        return pd.concat(chances, axis=1)


@dataclass(frozen=True)
class _FitPlan:
    """One fit of the model. Indexes that ask for the same one share it."""

    n_rows: int
    with_returns: bool


def forecast_panel(
    model: Any, panel: Panel, horizon: int, *, calendar: Data = None, progress: bool | str = "auto"
) -> PanelForecast:
    """Forecast each index of a panel from its own last close, as ``skdfm forecast`` does.

    On a tidy panel this is one fit and its `forecast_table`. Otherwise:

    - An index that ends early is forecast from there, and does not hold the others back.
      So is one whose last closes are frozen or false.
    - An underlying that is late or frozen is done without. A model that cannot do that forecasts
      from the last row that has it, with a warning.
    - An index without an underlying is left out if the model needs one. A young series is left out
      as in `select_series`, except by `PretrainedHARForecaster`.

    A model says which of these apply with `BaseForecaster.declare_needs`. One that declares no
    need of returns, and yet fails where they are missing, is taken to need them.

    Parameters
    ----------
    model : forecaster, Pipeline or search
        It is not changed. Where its `underlyings` is None, the panel's are used.
    panel : Panel
        Usually from `load_panel`. Any other is screened first.
    horizon : int
        The number of steps after each origin.
    calendar : str or sequence of dates, optional
        As in `BaseForecaster.forecast_table`.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar in a terminal or notebook, if a band takes long to calibrate.

    Returns
    -------
    PanelForecast

    Warns
    -----
    DataWarning
        Where an index is left out, or forecast from before its last close.

    See Also
    --------
    skdfm.io.load_panel : Several files as returns and index levels.
    PanelForecast : The result.
    select_series : The part of a panel to backtest on.

    Examples
    --------
    >>> from skdfm import PretrainedHARForecaster, forecast_panel
    >>> from skdfm.datasets import load_vix
    >>> forecast = forecast_panel(PretrainedHARForecaster(), load_vix(), 22)
    >>> forecast.table["date"].iloc[-1]
    Timestamp('2019-02-01 00:00:00')
    """
    final_step(model)  # refuses what is no forecaster
    check_panel(panel)
    horizon = check_horizon(horizon, panel.y.shape[1])
    all_series = [*panel.y, *panel.underlyings.values()]
    panel = replace(panel, underlyings=pairs_for(model, panel), notes=[])
    panel = screen_panel(panel, trust_of(model, panel.X, panel.y))
    model = with_matched_events(model, panel)
    needs = needs_of(model, bool(panel.underlyings))
    panel = leave_out_unsuited(panel, needs)
    errors = []
    for attempt in _needs_to_try(needs, panel):
        try:
            # Each fit sees only some of the series, and so might judge them otherwise.
            with gather_warnings() as gathered, inner_progress(progress), inner_fits(True):
                result = _forecast(model, panel, attempt, horizon, calendar, all_series)
            break
        except ValueError as error:
            errors.append(error)
    else:
        raise errors[0]

    for message in result.warnings:
        warn(message)
    repeat_warnings(gathered)
    return result


def _needs_to_try(declared: JointNeeds, panel: Panel) -> list[JointNeeds]:
    """What the model declares; then, if some returns are late, what it may need without saying."""
    if declared.returns or panel.X is None:
        return [declared]
    is_late = np.ravel(pd.isna(panel.X.iloc[-1]))
    if not is_late.any():
        return [declared]
    # Such a model may read a column by its position, so it is never given fewer.
    own_underlying = replace(declared, returns=True, returns_up_to_origin=True)
    every_column = replace(own_underlying, min_columns=len(is_late))
    return [declared, own_underlying, every_column]


def _forecast(
    model: Any, panel: Panel, needs: JointNeeds, horizon: int, calendar: Data, all_series: list[Any]
) -> PanelForecast:
    fits = {index: _choose_fit(index, panel, needs) for index in panel.y}
    models = {}
    tables = {}
    for fit in dict.fromkeys(fits.values()):
        X, y = _data_for(fit, panel, needs)
        pairs = {index: panel.underlyings.get(index) for index in y}
        fitted = with_pairs(model, pairs).fit(X, y)
        history = read_history(None, y)
        future = dates_ahead(history, pairs, horizon, calendar, all_series)
        table = dated_table(unwrap(fitted).forecaster, history, future)
        for position, index in enumerate(y):
            if fits[index] == fit:
                models[index] = fitted
                tables[index] = table.iloc[position * horizon : (position + 1) * horizon]
    return PanelForecast(
        table=pd.concat([tables[index] for index in panel.y], ignore_index=True),
        models={index: models[index] for index in panel.y},
        notes=panel.notes + _describe_omissions(fits, panel, model),
        warnings=_describe_old_origins(fits, panel, needs),
    )


def _count_rows_to_last_close(levels: pd.Series) -> int:
    return int(np.flatnonzero(levels.notna())[-1]) + 1


def _lacks_return(index: Any, row: int, panel: Panel) -> bool:
    if panel.X is None or index not in panel.underlyings:
        return False
    return bool(np.isnan(panel.X[panel.underlyings[index]].iloc[row]))


def _choose_fit(index: Any, panel: Panel, needs: JointNeeds) -> _FitPlan:
    n_rows = _count_rows_to_last_close(panel.y[index])
    if panel.X is None or not needs.returns:
        can_read = not (needs.returns_up_to_origin and _lacks_return(index, n_rows - 1, panel))
        return _FitPlan(n_rows, with_returns=can_read)

    is_usable = panel.y[index].notna()
    if index in panel.underlyings:
        is_usable &= panel.X[panel.underlyings[index]].notna()
    if not is_usable.any():
        raise SettingError(
            f"{index} has no row on which {panel.underlyings[index]} can be trusted, and "
            f"{needs.pairs_for or 'the model'} needs one. Check that file, or use "
            "PretrainedHARForecaster."
        )
    has_enough_columns = panel.X.count(axis=1) >= needs.min_columns
    if (is_usable & has_enough_columns).any():  # or else the model itself will say what it needs
        is_usable &= has_enough_columns
    return _FitPlan(int(np.flatnonzero(is_usable)[-1]) + 1, with_returns=True)


def _data_for(
    fit: _FitPlan, panel: Panel, needs: JointNeeds
) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """The rows up to a fit's origin, of every series that is known there."""
    origin = fit.n_rows - 1
    must_have_return = fit.with_returns and needs.returns_up_to_origin
    members = []
    for index, level in panel.y.iloc[origin].items():
        is_held_up = must_have_return and _lacks_return(index, origin, panel)
        if not is_held_up and not np.isnan(level):
            members.append(index)
    y = panel.y[members].iloc[: fit.n_rows]
    if panel.X is None or not fit.with_returns:
        return None, y
    X = panel.X.iloc[: fit.n_rows]
    if needs.drops_late_columns:  # a factor model reads every column
        X = X.loc[:, X.iloc[-1].notna()]
    return X, y


def _describe_omissions(fits: dict[Any, _FitPlan], panel: Panel, model: Any) -> list[str]:
    unaided = [index for index, fit in fits.items() if _lacks_return(index, fit.n_rows - 1, panel)]
    if unaided and pairing_parts(model):
        return [f"{first_few(unaided)}: forecast without the underlying's latest returns."]
    return []


def _describe_old_origins(fits: dict[Any, _FitPlan], panel: Panel, needs: JointNeeds) -> list[str]:
    by_origin: dict[int, list[Hashable]] = {}
    for index, fit in fits.items():
        if fit.n_rows < _count_rows_to_last_close(panel.y[index]):
            by_origin.setdefault(fit.n_rows - 1, []).append(index)
    messages = []
    for row, indexes in by_origin.items():
        origin = panel.y.index[row]
        if isinstance(origin, pd.Timestamp):
            origin = show_date(origin)
        messages.append(
            f"{first_few(indexes)}: forecast from {origin}, before the last close, because "
            f"{needs.pairs_for or 'the model'} needs returns that stop there. The pretrained model "
            "does without them."
        )
    return messages

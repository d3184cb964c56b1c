"""What if: the indexes' distributions, given their underlyings' returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skdfm._core.state import FittedState
from skdfm._core.steps import rows_in
from skdfm._data.long_table import quantile_column
from skdfm._data.quality import unit_of_returns, usual_daily_size
from skdfm._data.running_means import RunningMeans
from skdfm._data.tickers import find_series
from skdfm.exceptions import NotEnoughDataError
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pretrained.calibration import with_allowance
from skdfm.forecasting._pretrained.estimation import (
    LogForecast,
    PastErrors,
    conditions_on,
    errors_of_fit,
    pretrained_design,
)
from skdfm.forecasting._pretrained.learned import load_learned
from skdfm.forecasting._pretrained.scale import ErrorDistribution, standard_quantiles
from skdfm.forecasting._pretrained.scenario_kernel import (
    PastMoves,
    Response,
    fit_first_step,
    fit_later_step,
)
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._notes import doubt
from skdfm.utils._settings import check_number
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn

#: An origin's weight halves in a year, and ends after this many halvings.
_HALF_LIVES = 6
#: A deviation needs this many returns, and a regression this many origins.
_FEWEST_RETURNS = 5
_FEWEST_ORIGINS = 12
#: A log return that halves or doubles a price lies within this, and -1 for -1% does not.
_LARGEST_SHOCK = 0.75


@dataclass(frozen=True)
class _IndexPast:
    """One index's past origins, up to the last row: S steps, R origins."""

    #: The underlying's return on every row, and the origins' places among those rows.
    returns: Array
    rows: Array
    #: Of one row's return, as it stood at each origin, (R,).
    deviations: Array
    weights: Array
    errors: Array  # (S, R)
    scales: Array  # (S, R)

    def returns_over(self, step: int) -> Array:
        """The whole return of the `step` rows after each row. NaN where one is unknown."""
        return pd.Series(self.returns).rolling(step).sum().shift(-step).to_numpy()

    def moves_over(self, step: int) -> PastMoves:
        """The origins whose return and error are both known."""
        moves = self.returns_over(step)[self.rows] / (np.sqrt(step) * self.deviations)
        errors = self.errors[step - 1]
        known = ~np.isnan(moves + errors)
        return PastMoves(
            moves[known], errors[known], self.scales[step - 1, known], self.weights[known]
        )


def read_shocks(returns: Data, state: FittedState) -> dict[int, float]:
    """Each return, by the position of every index that it underlies."""
    underlyings = {}
    for index, column in enumerate(state.settings.underlying_columns):
        if column is not None:
            underlyings[index] = state.history.columns[column]
    if not underlyings:
        raise SettingError(
            "A scenario needs the past returns of an underlying, and this model has none. Fit it "
            "with them as `X`."
        )
    names = list(dict.fromkeys(underlyings.values()))
    if not isinstance(returns, Mapping | pd.Series) or len(returns) == 0:
        raise SettingError(
            f"`returns` must give a return for some underlyings, as in {{{names[0]!r}: -0.05}}; "
            f"got {returns!r}."
        )
    by_underlying = {}
    for name, value in returns.items():
        underlying = find_series(name, names)
        if underlying is None:
            known = first_few(list(map(repr, names)), 8)
            raise SettingError(f"No index has the underlying {name!r}. Give a return for {known}.")
        if underlying in by_underlying:
            raise SettingError(f"The scenario names {underlying!r} twice. Give it one return.")
        by_underlying[underlying] = check_number(f"returns[{name!r}]", value)
    shocks = {}
    for index, underlying in underlyings.items():
        if underlying in by_underlying:
            shocks[index] = by_underlying[underlying]
    return shocks


def scenario_table(
    state: FittedState, observed: Observed, shocks: dict[int, float], horizon: int
) -> pd.DataFrame:
    """One row for each index that is shocked. `observed` are the rows that the model read."""
    log_forecast: LogForecast = state.parameters
    parts = log_forecast.parts
    history = state.history
    probabilities = state.settings.probabilities
    learned = load_learned(log_forecast.estimates.plan.spacing)
    standard_errors = standard_quantiles(learned, np.array(probabilities), np.array([horizon - 1]))

    rows = []
    pasts = _read_pasts(observed, log_forecast, list(shocks))
    for index, shock in shocks.items():
        past = pasts[index]
        underlying = history.columns[state.settings.underlying_columns[index]]
        response = _fit_response(past, horizon, underlying)
        _require_its_unit(shock, past.returns, underlying, observed.periods_per_year)
        _warn_if_unseen(shock, past.returns_over(horizon), underlying, horizon)
        move = shock / (np.sqrt(horizon) * past.deviations[-1])
        scale = response.scale_at(move, past.scales[horizon - 1, -1])
        distribution = with_allowance(ErrorDistribution(np.zeros(1), scale, scale))
        cell = (horizon - 1, index)
        events = parts.events
        distribution = distribution.widened(
            events.lower_variances[cell], events.upper_variances[cell]
        )

        flat = history.levels[-1, index]
        forecast = flat * np.exp(parts.log_changes[cell] + response.error_at(move))
        quantiles = forecast * np.exp(distribution.errors_from(standard_errors[:, 0]))
        rows.append([forecast, flat, *quantiles, response.explained])
    names = [history.indexes[index] for index in shocks]
    series = pd.Index(names, name="series", tupleize_cols=False)
    columns = ["forecast", "flat", *map(quantile_column, probabilities), "explained"]
    return pd.DataFrame(rows, series, columns)


def _read_pasts(
    observed: Observed, log_forecast: LogForecast, indexes: list[int]
) -> dict[int, _IndexPast]:
    assert observed.returns is not None
    n_rows = len(observed.log_levels)
    year = rows_in(252, observed.periods_per_year, 36)
    rows = np.arange(max(n_rows - _HALF_LIVES * year, 0), n_rows)
    weights = 0.5 ** ((rows[-1] - rows) / year)
    past = _errors_from(rows, observed, log_forecast)
    scales = (past.distribution.lower + past.distribution.upper) / 2
    deviations = _deviations(observed, rows, year)
    pasts = {}
    for index in indexes:
        pasts[index] = _IndexPast(
            returns=observed.returns[:, index],
            rows=rows,
            deviations=deviations[:, index],
            weights=weights,
            errors=past.errors[..., index],
            scales=scales[..., index],
        )
    return pasts


def _deviations(observed: Observed, rows: Array, year: int) -> Array:
    """Of each underlying's next return, on some rows, (R, h). NaN where it is not known."""
    assert observed.returns is not None
    squares = RunningMeans(observed.returns**2)
    variances = squares.over(year, rows)
    is_measured = (squares.count(year, rows) >= _FEWEST_RETURNS) & (variances > 0)
    # A high index says that the coming returns will be larger than the past year's.
    levels = np.exp(observed.log_levels)
    mean_levels = np.where(is_measured, RunningMeans(levels).over(year, rows), np.nan)
    return np.sqrt(variances * levels[rows] / mean_levels)


def _errors_from(rows: Array, observed: Observed, log_forecast: LogForecast) -> PastErrors:
    plan = log_forecast.estimates.plan
    # A month of rows is enough for a slope, though the regressions would train on none of them.
    plan = replace(plan, calendar=replace(plan.calendar, burn_in=0))
    design = pretrained_design(observed, rows=None)
    conditions = conditions_on(rows, observed, design, plan)
    return errors_of_fit(observed, design, log_forecast.estimates.fit, plan, rows, conditions)


def _fit_response(past: _IndexPast, horizon: int, underlying: object) -> Response:
    of_one_row = past.moves_over(1)
    if len(of_one_row.moves) < _FEWEST_ORIGINS or np.isnan(past.deviations[-1]):
        raise NotEnoughDataError(
            f"A scenario needs {_FEWEST_ORIGINS + _FEWEST_RETURNS} returns of {underlying!r} "
            "beside its index, and some in the last year. Pass more of them."
        )
    first = fit_first_step(of_one_row)
    if horizon == 1:
        return first
    return fit_later_step(past.moves_over(horizon), first, horizon)


def _require_its_unit(
    shock: float, returns: Array, underlying: object, periods_per_year: float
) -> None:
    unit = unit_of_returns(usual_daily_size(returns, periods_per_year))
    if abs(shock) > _LARGEST_SHOCK * unit:
        raise SettingError(
            f"In the units of `X`, a return of {shock:g} for {underlying!r} is {shock / unit:.0%}, "
            f"which is beyond what a scenario can take: {_LARGEST_SHOCK:.0%}. For {shock:g}%, pass "
            f"{shock * unit / 100:g}."
        )


def _warn_if_unseen(shock: float, returns: Array, underlying: object, horizon: int) -> None:
    seen = "it is shorter than that"
    if not np.isnan(returns).all():
        lowest = np.nanmin(returns)
        highest = np.nanmax(returns)
        if lowest <= shock <= highest:
            return
        seen = f"{lowest:.3g} to {highest:.3g}"
    span = "one row" if horizon == 1 else f"{horizon} rows"
    text = (
        f"A return of {shock:.3g} is beyond any of {underlying!r} over {span} in this history "
        f"({seen}), so the scenario is an extrapolation. More rows may hold one."
    )
    warn(doubt(text))

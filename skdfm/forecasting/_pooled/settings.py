"""How the two pooled regressions read their settings and their rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skdfm._core.history import ALL_ROWS, History, name_underlyings
from skdfm._core.series import exog_since_start, real_levels
from skdfm._core.steps import rows_in
from skdfm._data.events.matching import index_aliases, match_events
from skdfm._data.events.schedule import Schedule
from skdfm._data.returns import refuse_infinite
from skdfm._data.table import Table
from skdfm._time.calendars import FRIDAY
from skdfm._time.dates import TRADING_DAYS, is_daily, nominal_rows_per_year
from skdfm.forecasting._exog import ExogSettings, find_exog, name_of_exog, underlyings_beside
from skdfm.forecasting._pooled.features import ALL_FEATURES, Observed
from skdfm.forecasting._pooled.kernel import NO_QUARTER
from skdfm.forecasting._underlyings import optional_underlyings, warn_of_constant_underlying
from skdfm.utils._settings import (
    check_flag,
    check_int,
    check_number,
    check_optional_int,
    check_optional_positive,
)
from skdfm.utils._typing import Array

#: A few of the last quarter's rows may stray onto a weekend.
_RECENT_ROWS = 63
_STRAY_SHARE = 0.1


@dataclass(frozen=True)
class Calendar:
    """What the dates decide at a fit. It holds until the next one."""

    periods_per_year: float
    by_weekday: bool
    burn_in: int  # in rows
    quarter: int  # in rows


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledSettings(ExogSettings):
    """The checked settings that both models have."""

    #: The events of each index that has any, by its position.
    schedules: dict[int, Schedule]
    #: Whether the others' quarterly drops serve as their events.
    seeks_drops: bool


def check_pooled_settings(model: Any, history: History) -> PooledSettings:
    """Check the settings that both models have, and find the underlyings if there are returns."""
    check_optional_int("window", model.window)
    check_int("max_horizon", model.max_horizon)
    check_number("ridge", model.ridge, above=0)
    check_number("shrinkage", model.shrinkage, at_least=0, at_most=1)
    check_flag("seasonal", model.seasonal)
    check_optional_int("burn_in", model.burn_in, 0)
    check_optional_positive("periods_per_year", model.periods_per_year)
    exog_columns = find_exog(model.exog, history)
    underlyings = underlyings_beside(exog_columns, model.underlyings, history)
    if exog_columns and model.underlyings is None and underlyings is not None:
        underlyings = _without_positive_columns(underlyings, history)
    columns = optional_underlyings(underlyings, history)
    return PooledSettings(
        underlying_columns=columns,
        exog_columns=exog_columns,
        n_return_rows=ALL_ROWS if columns or exog_columns else 0,
        schedules=_match_events(model, history, columns),
        seeks_drops=model.seasonal,
    )


def _match_events(
    model: Any, history: History, columns: tuple[int | None, ...]
) -> dict[int, Schedule]:
    if model.events is None:
        return {}
    pairs = name_underlyings(history, columns)
    if not pairs and isinstance(model.underlyings, Mapping):  # which serves without X too
        pairs = dict(model.underlyings)
    aliases = index_aliases(history.indexes, pairs)
    return match_events(model.events, aliases, has_dates=history.dates is not None)


def _without_positive_columns(pairs: dict[Any, Any], history: History) -> dict[Any, Any]:
    """A transformer's variances keep their series' names, and yet they are no returns."""
    assert history.returns is not None
    kept = dict.fromkeys(pairs)
    for index, column in pairs.items():
        if column is not None and (history.returns[:, history.columns.index(column)] < 0).any():
            kept[index] = column
    return kept


def read_calendar(model: Any, history: History, burn_in_days: int) -> Calendar:
    """The calendar of these rows. `burn_in_days` serves where the model's `burn_in` is None."""
    periods = history.periods_per_year(model.periods_per_year)
    has_daily_dates = history.dates is not None and is_daily(history.periods_per_year())
    burn_in = model.burn_in
    if burn_in is None:
        # A longer week needs no more rows.
        burn_in = rows_in(burn_in_days, nominal_rows_per_year(periods))
    quarter = NO_QUARTER
    if model.seasonal and periods >= 12:
        quarter = round(periods / 4)
    return Calendar(periods, model.seasonal and has_daily_dates, burn_in, quarter)


def has_working_week(history: History) -> bool:
    """Whether the rows are daily and skip the weekend, as those that were learned from do."""
    if history.dates is None or history.periods_per_year() != TRADING_DAYS:
        return False
    return bool(np.mean(history.dates[-_RECENT_ROWS:].weekdays() > FRIDAY) < _STRAY_SHARE)


def with_own_week(calendar: Calendar, history: History) -> Calendar:
    """The calendar of a market that trades at weekends: the learned weekdays are not its own."""
    return replace(calendar, by_weekday=calendar.by_weekday and has_working_week(history))


def observe(
    history: History,
    settings: ExogSettings,
    calendar: Calendar,
    window: int | None,
) -> Observed:
    """The rows of the window, from the first on which any index has a level."""
    levels, is_filled = real_levels(history, window)
    is_known = ~np.isnan(levels)
    first_row = is_known.any(axis=1).argmax()
    levels = levels[first_row:]
    if is_filled is not None:
        is_filled = is_filled[first_row:]
    returns = None
    if settings.underlying_columns:
        has_started = is_known[first_row:]
        if is_filled is not None:
            has_started = np.logical_or.accumulate(has_started)
        returns = _read_returns(history, settings, has_started)
    weekdays = None
    if calendar.by_weekday and history.dates is not None:
        weekdays = history.dates[-len(levels) :].weekdays()
    exog = _read_exog(history, settings.exog_columns, len(levels))
    return Observed(np.log(levels), returns, weekdays, calendar.periods_per_year, is_filled, exog)


def _read_exog(history: History, columns: tuple[int, ...], n_rows: int) -> dict[str, Array]:
    """The last rows of some columns, by their features' names. NaN before a late start."""
    exog = {}
    for column in columns:
        values = exog_since_start(history, column, n_rows)
        name = name_of_exog(history.columns[column], ALL_FEATURES)
        exog[name] = np.pad(values, (n_rows - len(values), 0), constant_values=np.nan)
    return exog


def _read_returns(history: History, settings: ExogSettings, has_level: Array) -> Array:
    """Each index's underlying's returns, on the rows since that index started. NaN is unknown."""
    assert history.returns is not None
    columns = [column or 0 for column in settings.underlying_columns]
    is_paired = np.array([column is not None for column in settings.underlying_columns])
    is_read = has_level & is_paired
    returns = np.where(is_read, history.returns[-len(has_level) :, columns], np.nan)

    names = [history.columns[column] for column in columns]
    refuse_infinite(Table(returns, names, history.dates), len(returns))

    has_just_moved = np.ptp(returns[-2:], axis=0) > 0  # which spares reading the whole column
    for index in np.flatnonzero(~has_just_moved).tolist():
        known = returns[~np.isnan(returns[:, index]), index]
        if len(known) > 2 and np.ptp(known) == 0:
            warn_of_constant_underlying(history, index, columns[index], "rests on its levels alone")
            returns[:, index] = np.nan
    return returns

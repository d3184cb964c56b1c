"""Events taken out of the indexes' past, and put back in their future: S steps, h indexes."""

from dataclasses import dataclass, field, replace

import numpy as np

from skdfm._core.dated import dates_ahead
from skdfm._core.history import History, name_underlyings
from skdfm._core.steps import rows_in
from skdfm._data.events.schedule import QUARTER, Schedule, days_of
from skdfm._data.tickers import is_known_index, stocks_of
from skdfm._time.clock import DAY
from skdfm.forecasting._pooled.events.profile_kernel import (
    KNOTS,
    NO_PROFILE,
    Profile,
    fit_profile,
    knot_changes,
    learned_profile,
)
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pooled.settings import PooledSettings
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn

#: A profile is fitted on the last three years.
_FITTED_DAYS = 756


@dataclass(frozen=True)
class Habit:
    """What an index does around its events. It holds from one fit to the next."""

    profile: Profile
    #: Whether it drops on the row after an announcement's, where no hour says.
    drops_next_row: bool


@dataclass(frozen=True)
class EventEffects:
    """What the events do after one origin."""

    #: Added to the log change, and to the square of its scale, (S, h).
    log_changes: Array
    variances: Array
    #: Which indexes have an event within a quarter, before or after, (h,).
    is_near: Array
    #: By the index's position.
    habits: dict[int, Habit] = field(default_factory=dict)
    #: The day of each step, likewise.
    coming_days: dict[int, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Countdown:
    """Where some rows stand between an index's drops, (n_rows,) each."""

    days_to_go: Array
    is_drop: Array


def take_out_events(
    observed: Observed,
    history: History,
    settings: PooledSettings,
    n_steps: int,
    habits: dict[int, Habit] | None = None,
) -> tuple[Observed, EventEffects]:
    """The levels without their events. Each index's habit is fitted, unless it is given."""
    n_rows, n_indexes = observed.log_levels.shape
    effects = EventEffects(
        log_changes=np.zeros((n_steps, n_indexes)),
        variances=np.zeros((n_steps, n_indexes)),
        is_near=np.zeros(n_indexes, dtype=bool),
    )
    if not settings.schedules:
        return observed, effects

    assert history.dates is not None
    past_days = history.dates.clock[-n_rows:] // DAY
    spacing = history.periods_per_year()
    underlyings = name_underlyings(history, settings.underlying_columns)
    with gather_warnings():  # `forecast_table` says where a calendar is guessed
        futures = dates_ahead(history, underlyings, n_steps, calendar=None)
    log_levels = observed.log_levels.copy()
    for index, schedule in settings.schedules.items():
        effects.coming_days[index] = days_of(futures[index])
        days = np.append(past_days, effects.coming_days[index])
        if habits is None:
            habit = _fit_habit(observed, history, index, schedule, days)
        else:
            habit = habits[index]
        heights, variances = _expected_profile(schedule, habit, days, spacing, n_rows)
        log_levels[:, index] -= heights[:n_rows]
        effects.habits[index] = habit
        effects.log_changes[:, index] = heights[n_rows:] - heights[n_rows - 1]
        effects.variances[:, index] = variances
        effects.is_near[index] = np.abs(schedule.days - past_days[-1]).min() <= QUARTER
    return replace(observed, log_levels=log_levels), effects


def _expected_profile(
    schedule: Schedule, habit: Habit, days: Array, periods_per_year: float, n_rows: int
) -> tuple[Array, Array]:
    """The profile on the rows and then on the steps, and each step's variance around it.

    An index builds up before the next date is announced, so that one is spread over likely days.
    """
    schedules = [schedule]
    if schedule.days[-1] <= days[-1]:
        schedules = schedule.likely_sequels(days[n_rows - 1])
    heights = []
    n_drops = []
    for possible in schedules:
        countdown = count_down(possible, days, periods_per_year, habit.drops_next_row)
        heights.append(habit.profile.at(countdown.days_to_go))
        n_drops.append(np.cumsum(countdown.is_drop[n_rows:]))
    of_timing = np.var(heights, axis=0)[n_rows:]
    return np.mean(heights, axis=0), of_timing + np.mean(n_drops, axis=0) * habit.profile.miss**2


def count_down(
    schedule: Schedule, days: Array, periods_per_year: float, drops_next_row: bool
) -> Countdown:
    """Count weekdays, and not rows, so that one profile serves every spacing."""
    placed = schedule.rows_among(days, periods_per_year)
    drop_rows = placed.second if drops_next_row else placed.first
    is_next_day = schedule.is_after_close | (drops_next_row & ~schedule.is_before_close)
    drop_days = np.busday_offset(_as_dates(schedule.days + is_next_day), 0, roll="forward")

    rows = np.arange(len(days))
    next_events = drop_rows.searchsorted(rows, "right")
    has_next = next_events < len(drop_rows)
    days_to_go = np.full(len(days), KNOTS[-1])
    weekday_numbers = _count_weekdays(_as_dates(days[has_next]))
    days_to_go[has_next] = _count_weekdays(drop_days)[next_events[has_next]] - weekday_numbers
    return Countdown(days_to_go, np.isin(rows, drop_rows))


def _as_dates(days: Array) -> Array:
    return days.astype("datetime64[D]")


def _count_weekdays(dates: Array) -> Array:
    return np.busday_count("1700-01-01", dates)


def _fit_habit(
    observed: Observed, history: History, index: int, schedule: Schedule, days: Array
) -> Habit:
    """`days` are those of the observed rows, and then of the steps."""
    name = history.indexes[index]
    spacing = history.periods_per_year()
    first_row = max(len(observed.log_levels) - rows_in(_FITTED_DAYS, spacing), 0)
    changes = _real_changes(observed, index)[first_row:]
    n_rows = len(changes) + 1
    days = days[first_row:]

    is_next_row = drops_next_row(schedule, days, spacing, changes)
    countdown = count_down(schedule, days, spacing, is_next_row)
    is_known = ~np.isnan(changes)
    is_drop = countdown.is_drop[1:n_rows][is_known]
    prior = learned_profile()
    if is_known_index(name) and not stocks_of(name):
        prior = NO_PROFILE
    if not is_drop.any() and countdown.is_drop[n_rows:].any():
        _warn_of_no_past_event(name, schedule, prior)
    Z = knot_changes(countdown.days_to_go[:n_rows])
    return Habit(fit_profile(Z[is_known], changes[is_known], is_drop, prior), is_next_row)


def _real_changes(observed: Observed, index: int) -> Array:
    """One index's log changes. Even one filled close may hide a drop, or put it off."""
    levels = observed.log_levels[:, index].copy()
    levels[1:][np.diff(levels) == 0] = np.nan
    if observed.is_filled is not None:
        levels[observed.is_filled[:, index]] = np.nan
    return np.diff(levels)


def drops_next_row(
    schedule: Schedule, days: Array, periods_per_year: float, changes: Array
) -> bool:
    """Whether the row after past announcements has the lower median change. True without any.

    Row t of the changes leads to row t + 1 of the days.
    """
    rows = schedule.without_hours().rows_among(days, periods_per_year)
    is_telling = (rows.first >= 1) & (rows.first < rows.second) & (rows.second <= len(changes))
    pairs = changes[np.array([rows.first[is_telling], rows.second[is_telling]]) - 1]
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.size == 0:
        return True
    on_first, on_second = np.median(pairs, axis=1)
    return bool(on_second <= on_first)


def _warn_of_no_past_event(name: object, schedule: Schedule, prior: Profile) -> None:
    outcome = "it is given the usual drop of a single stock's index"
    if prior is NO_PROFILE:
        outcome = "the coming one changes nothing"
    elif not (schedule.is_before_close | schedule.is_after_close).all():
        outcome += ", on the day after unless an hour says otherwise"
    text = (
        f"No event of {name!r} lies in its last three years of rows, so {outcome}. Add its past "
        "dates."
    )
    warn(doubt(text))

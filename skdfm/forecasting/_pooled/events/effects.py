"""Events taken out of the indexes' past, and put back in their future: S steps, h indexes."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from skdfm._core.dated import dates_ahead
from skdfm._core.history import History, name_underlyings
from skdfm._core.steps import rows_in
from skdfm._data.events.schedule import QUARTER, DueEvent, Schedule, days_of
from skdfm._data.tickers import is_known_index, stocks_of
from skdfm._time.clock import DAY
from skdfm.forecasting._pooled.events.due_kernel import Spread, spread_due_drop
from skdfm.forecasting._pooled.events.found import find_drops, with_latest_drop
from skdfm.forecasting._pooled.events.profile_kernel import (
    KNOTS,
    NO_PROFILE,
    Profile,
    fit_profile,
    knot_changes,
    learned_profile,
    straight_profile,
)
from skdfm.forecasting._pooled.features import Observed
from skdfm.forecasting._pooled.settings import PooledSettings
from skdfm.utils._notes import doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn

#: A profile is fitted on the last three years.
_FITTED_DAYS = 756
_WEEKDAYS_A_DAY = 5 / 7
#: A quarter's event may be this many days late.
_LATE = 14


@dataclass(frozen=True)
class Habit:
    """What an index does around its events. It holds from one fit to the next."""

    profile: Profile
    #: Whether it drops on the row after an announcement's, where no hour says.
    drops_next_row: bool
    #: Whether its events are the drops that its own levels show, for want of dates.
    is_found: bool


@dataclass(frozen=True)
class EventEffects:
    """What the events do after one origin."""

    #: Added to the log change, and to the squares of its scales below and above, (S, h).
    log_changes: Array
    lower_variances: Array
    upper_variances: Array
    #: Which indexes have a given date within a quarter, before or after, (h,).
    has_dates: Array
    #: By the index's position.
    habits: dict[int, Habit] = field(default_factory=dict)
    #: The day of each step, likewise, and any event that is due without a date.
    coming_days: dict[int, Array] = field(default_factory=dict)
    due: dict[int, DueEvent] = field(default_factory=dict)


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
        lower_variances=np.zeros((n_steps, n_indexes)),
        upper_variances=np.zeros((n_steps, n_indexes)),
        has_dates=np.zeros(n_indexes, dtype=bool),
    )
    if history.dates is None:
        return observed, effects
    past_days = history.dates.clock[-n_rows:] // DAY
    found = _find_undated(observed, history, settings, past_days, habits)
    schedules = settings.schedules | found
    if habits is not None:
        schedules = {index: schedules[index] for index in habits if index in schedules}
    if not schedules:
        return observed, effects

    spacing = history.periods_per_year()
    underlyings = name_underlyings(history, settings.underlying_columns)
    with gather_warnings():  # `forecast_table` says where a calendar is guessed
        futures = dates_ahead(history, underlyings, n_steps, calendar=None)
    log_levels = observed.log_levels.copy()
    for index, schedule in schedules.items():
        effects.coming_days[index] = days_of(futures[index])
        days = np.append(past_days, effects.coming_days[index])
        if habits is None:
            habit = _fit_habit(observed, history, index, schedule, days, is_found=index in found)
        else:
            habit = habits[index]
        schedule = with_latest_drop(schedule, observed, index, past_days, habit.drops_next_row)
        due = schedule.due_after(days[-1])
        spread = _expected_profile(schedule, due, habit, days, spacing, n_rows)
        log_levels[:, index] -= spread.heights[:n_rows]
        effects.habits[index] = habit
        effects.log_changes[:, index] = spread.heights[n_rows:] - spread.heights[n_rows - 1]
        effects.lower_variances[:, index] = spread.lower_variances
        effects.upper_variances[:, index] = spread.upper_variances
        effects.has_dates[index] = index not in found and _has_date_near(schedule, past_days[-1])
        if due is not None:
            effects.due[index] = due
    return replace(observed, log_levels=log_levels), effects


def _has_date_near(schedule: Schedule, origin: int) -> bool:
    return bool(np.abs(schedule.days - origin).min() <= QUARTER + _LATE)


def _find_undated(
    observed: Observed,
    history: History,
    settings: PooledSettings,
    past_days: Array,
    habits: dict[int, Habit] | None,
) -> dict[int, Schedule]:
    """The quarterly drops of the indexes that have no dates, or only old ones."""
    found = {}
    for index, name in enumerate(history.indexes):
        if habits is None:
            given = settings.schedules.get(index)
            has_dates = given is not None and _has_date_near(given, past_days[-1])
            is_sought = settings.seeks_drops and not has_dates and _may_be_on_a_stock(name)
        else:
            is_sought = index in habits and habits[index].is_found
        if is_sought:
            drops = find_drops(observed, index, past_days, is_stock=bool(stocks_of(name)))
            if drops is not None:
                found[index] = drops
    return found


def _may_be_on_a_stock(name: Hashable) -> bool:
    return not is_known_index(name) or bool(stocks_of(name))


def _expected_profile(
    schedule: Schedule,
    due: DueEvent | None,
    habit: Habit,
    days: Array,
    periods_per_year: float,
    n_rows: int,
) -> Spread:
    """The profile on the rows and then on the steps, and each step's variances around it.

    An index builds up before the next date is announced, so that one is spread over likely days.
    """
    countdown = count_down(schedule, days, periods_per_year, habit.drops_next_row)
    of_misses = np.cumsum(countdown.is_drop[n_rows:]) * habit.profile.miss**2
    known = Spread(habit.profile.at(countdown.days_to_go), of_misses, of_misses)
    if due is None:
        return known
    have_lapsed = days[n_rows - 1] > due.usual_day + _LATE
    if have_lapsed and not habit.is_found:  # the quarterly pattern then serves
        return known
    drop_rows = np.flatnonzero(countdown.is_drop)
    first_row = drop_rows[-1] if len(drop_rows) > 0 else days.searchsorted(due.last, "right")
    likely = schedule.like_the_last(due.days)
    return spread_due_drop(
        known,
        habit.profile,
        weekdays=_count_weekdays(_as_dates(days[first_row:])),
        drop_weekdays=_count_weekdays(_drop_days(likely, habit.drops_next_row)),
        chances=due.chances,
        gap=round(due.gap * _WEEKDAYS_A_DAY),
    )


def _drop_days(schedule: Schedule, drops_next_row: bool) -> Array:
    days = schedule.days + schedule.shows_next_day(drops_next_row)
    return np.busday_offset(_as_dates(days), 0, roll="forward")


def count_down(
    schedule: Schedule, days: Array, periods_per_year: float, drops_next_row: bool
) -> Countdown:
    """Count weekdays, and not rows, so that one profile serves every spacing."""
    placed = schedule.rows_among(days, periods_per_year)
    drop_rows = placed.second if drops_next_row else placed.first
    drop_days = _drop_days(schedule, drops_next_row)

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
    """Since long ago. A weekend counts as the Monday after it."""
    return np.busday_count("1700-01-01", dates)


def _fit_habit(
    observed: Observed,
    history: History,
    index: int,
    schedule: Schedule,
    days: Array,
    *,
    is_found: bool,
) -> Habit:
    """`days` are those of the observed rows, and then of the steps."""
    name = history.indexes[index]
    spacing = history.periods_per_year()
    first_row = max(len(observed.log_levels) - rows_in(_FITTED_DAYS, spacing), 0)
    changes = _real_changes(observed, index)[first_row:]
    n_rows = len(changes) + 1
    days = days[first_row:]

    is_next_row = not is_found and drops_next_row(schedule, days, spacing, changes)
    countdown = count_down(schedule, days, spacing, is_next_row)
    is_known = ~np.isnan(changes)
    is_drop = countdown.is_drop[1:n_rows][is_known]
    prior = learned_profile() if _may_be_on_a_stock(name) else NO_PROFILE
    if is_found:  # so that nothing is borrowed from later years, or from other indexes
        prior = straight_profile(changes[is_known][is_drop])
    elif not is_drop.any() and countdown.is_drop[n_rows:].any():
        _warn_of_no_past_event(name, schedule, prior)
    Z = knot_changes(countdown.days_to_go[:n_rows])
    profile = fit_profile(Z[is_known], changes[is_known], is_drop, prior)
    return Habit(profile, is_next_row, is_found)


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

"""What `ffill`, `interpolate` and frozen feeds leave: runs of one value, lines, and weekends."""

from dataclasses import replace

import numpy as np

from skdfm._data.screen.findings import FILLED, FROZEN, WEEKENDS, Finding
from skdfm._data.screen.moves import FEWEST_MOVES, Moves, as_one_step
from skdfm._data.table import Table
from skdfm._data.tickers import exchange_of
from skdfm._time.calendars import FRIDAY, SATURDAY, SUNDAY, calendar_of
from skdfm._time.clock import DAY
from skdfm._time.dates import TRADING_DAYS
from skdfm.utils._typing import Array

#: Four equal closes have three repeats. A line needs more, since calm moves can be much alike.
FEWEST_REPEATS = 3
_FEWEST_ON_A_LINE = 6
#: A run is real unless the series' own rate of repeats gives it less than this chance. One that
#: still goes on is doubted sooner, since a forecast rests on it.
_CHANCE = 1e-6
_CHANCE_WHILE_RUNNING = 1e-4
#: That rate is taken over all the earlier rows, and over the last few, where it may be higher.
_NEIGHBOURS = 22
_HIGHEST_RATE = 0.9
#: Runs of so many repeats do not count toward it.
_LONG_RUN = 7
#: Prices on a straight line have returns that differ from row to row by under this share.
_ON_A_LINE = 0.02
#: A forecast from a close that is older than this is no forecast for the coming days.
LONGEST_WAIT = 7 * DAY
#: Three weekends without a move, in a series that moves on most other days.
_FEWEST_WEEKEND_ROWS = 6


def _repeats(moves: Array, before: Array, are_levels: bool) -> Array:
    """Which moves repeat those before them, as on a line."""
    sizes = np.abs(moves)
    tolerance: Array | float = _ON_A_LINE
    if are_levels:  # along a line, a log change m is followed by about m − m²
        tolerance = np.maximum(_ON_A_LINE, 1.5 * sizes)
    return np.abs(moves - before) < tolerance * sizes


def have_runs(is_repeat: Array, length: int) -> Array:
    """Which columns have `length` repeats in a row. It spares the others a closer look."""
    starts_a_run = is_repeat
    covered = 1
    while covered < length:
        shift = min(covered, length - covered)
        starts_a_run = starts_a_run[shift:] & starts_a_run[:-shift]
        covered += shift
    return np.asarray(starts_a_run.any(axis=0))


def may_be_filled(moves: Array, *, are_levels: bool) -> Array:
    """Which columns of moves, without holes between them, are worth a closer look."""
    is_suspect = np.zeros(moves.shape[1], dtype=bool)
    # A run of n rows holds one of every n-th row, so only those need be read at first.
    columns, around = _around(moves, moves[1::FEWEST_REPEATS] == 0, FEWEST_REPEATS)
    is_suspect[columns[have_runs(around == 0, FEWEST_REPEATS)]] = True
    stride = _FEWEST_ON_A_LINE
    columns, around = _around(
        moves, _repeats(moves[1::stride], moves[:-1:stride], are_levels), stride
    )
    is_suspect[columns[have_runs(_repeats(around[1:], around[:-1], are_levels), stride)]] = True
    return is_suspect


def _around(moves: Array, is_hit: Array, stride: int) -> tuple[Array, Array]:
    """The column of each hit among every `stride`-th row, and the moves around it, (rows, hits)."""
    samples, columns = np.divmod(np.flatnonzero(is_hit), moves.shape[1])
    rows = 1 + stride * samples + np.arange(-stride, stride)[:, None]
    is_inside = (rows >= 0) & (rows < len(moves))
    return columns, np.where(is_inside, moves[rows * is_inside, columns], np.nan)


def find_filled(moves: Moves, *, are_levels: bool) -> list[Finding]:
    """The findings on one series' moves. Those of levels start with NaN."""
    is_still = moves.values == 0
    is_on_a_line = np.append(False, _repeats(moves.values[1:], moves.values[:-1], are_levels))
    # A constant series has no real rows to tell a stretch from, and interest is steady by nature.
    n_real = np.cumsum((np.abs(moves.values) > 0) & ~is_on_a_line)
    has_shown_life = n_real >= FEWEST_MOVES
    if not are_levels:
        has_shown_life &= np.logical_or.accumulate(moves.values < 0)
    first_origin = int(has_shown_life.argmax()) if has_shown_life[-1] else len(moves)

    findings = []
    for start, stop, rate in _runs(is_still, FEWEST_REPEATS):
        is_first = n_real[start] == 0
        if is_first and not are_levels:
            # Nothing but what follows shows that the series is not cash.
            if stop - start >= _LONG_RUN:
                findings.append(Finding.of_unknown(FILLED, np.arange(start, stop), stop))
            continue
        found = _judge_run(moves, start, stop, rate, are_levels)
        findings += [replace(each, shown_on=max(each.shown_on, first_origin)) for each in found]
    for start, stop, rate in _runs(is_on_a_line, _FEWEST_ON_A_LINE):
        n_needed = max(_repeats_needed(rate, _CHANCE), _FEWEST_ON_A_LINE)
        if stop - start >= n_needed:
            shown_on = max(start + n_needed - 1, first_origin)
            rows = np.arange(start - 1, stop)
            findings.append(Finding.of_unknown(FILLED, rows, shown_on, detail="a straight line"))
    return [each for each in findings if each.shown_on < min(each.ends_on, len(moves))]


def _judge_run(moves: Moves, start: int, stop: int, rate: float, are_levels: bool) -> list[Finding]:
    """The repeats on the rows `start` to `stop - 1`: while they go on, and once they have ended."""
    findings = []
    repeats = np.arange(start, stop)
    frozen_on = start + _repeats_needed(rate, _CHANCE_WHILE_RUNNING) - 1
    if frozen_on < stop:
        last_real_close = moves.clock[start - 1]
        too_late_on = int(moves.clock.searchsorted(last_real_close + LONGEST_WAIT, "right"))
        too_late_on = min(max(too_late_on, frozen_on), stop)
        findings.append(Finding.of_unknown(FROZEN, repeats, frozen_on, ends_on=too_late_on))
        refusal = Finding.of_unknown(
            FROZEN,
            repeats,
            too_late_on,
            ends_on=stop,
            detail="its feed is frozen, with equal closes from there on for over a week",
            cure="Download it again, leave the series out, or stop before that row",
        )
        findings.append(refusal)
    if stop == len(moves) or stop - start < _repeats_needed(rate, _CHANCE):
        return findings

    # The move out of the run spans it all; or the move into it, if it was filled backward.
    across = max(stop, start - 1, key=lambda row: abs(moves.values[row]))
    if are_levels:
        is_first_real = across == stop and start > 1
        rows = np.arange(start if is_first_real else start - 1, stop)
        return [*findings, Finding.of_unknown(FILLED, rows, stop)]
    rows = np.union1d(repeats, across)
    changes = np.where(rows == across, as_one_step(moves, across, len(rows)), np.nan)
    return [*findings, Finding(FILLED, 0, rows, changes, stop)]


def _runs(is_repeat: Array, fewest: int) -> list[tuple[int, int, float]]:
    """The start and stop of each run of repeats, and the series' rate of repeats before it."""
    if not have_runs(is_repeat, fewest):
        return []
    edges = np.flatnonzero(np.diff(is_repeat, prepend=False, append=False))
    starts = edges[::2]
    stops = edges[1::2]
    is_ordinary = np.ones(len(is_repeat), dtype=bool)
    for run in np.flatnonzero(stops - starts >= _LONG_RUN):
        is_ordinary[starts[run] : stops[run]] = False
    is_candidate = stops - starts >= fewest
    starts = starts[is_candidate]
    n_ordinary = np.append(0, np.cumsum(is_ordinary))
    n_repeats = np.append(0, np.cumsum(is_ordinary & is_repeat))

    def rate_since(first_rows: Array | int) -> Array:
        n_rows = n_ordinary[starts] - n_ordinary[first_rows]
        return (n_repeats[starts] - n_repeats[first_rows]) / (n_rows + 2)  # a few prove little

    rates = np.maximum(rate_since(0), rate_since(np.maximum(starts - _NEIGHBOURS, 0)))
    rates *= 1 + rates  # calm days come together, the more so in a coarse series
    rates = np.minimum(rates, _HIGHEST_RATE)
    return list(zip(starts.tolist(), stops[is_candidate].tolist(), rates.tolist(), strict=True))


def _repeats_needed(rate: float, chance: float) -> int:
    """A coarse series, such as an index in whole points, repeats often, and needs longer runs."""
    if rate == 0:
        return FEWEST_REPEATS
    return max(int(np.log(chance) / np.log(rate)) + 1, FEWEST_REPEATS)


def find_filled_weekends(moves: Table) -> list[Finding]:
    """The weekends, and with them the holidays, of series that were filled onto every day."""
    dates = moves.dates
    if dates is None or dates.periods_per_year < TRADING_DAYS:
        return []
    weekdays = dates.weekdays()
    if not (weekdays == SATURDAY).any():
        return []
    is_still = moves.values == 0
    has_moved = np.abs(moves.values) > 0
    spans = {}
    for column in np.flatnonzero(is_still[weekdays == SATURDAY].any(axis=0)).tolist():
        for weekend in ((SATURDAY, SUNDAY), (FRIDAY, SATURDAY)):
            is_weekend = np.isin(weekdays, weekend)
            span = _first_filled_weekends(is_still[:, column], has_moved[:, column], is_weekend)
            if span is not None:
                spans[column] = (*span, is_weekend)
                break

    findings = []
    days = dates.clock // DAY
    for column, (start, shown_on, is_weekend) in spans.items():
        exchange = exchange_of(moves.columns[column])
        is_holiday = ~has_moved[:, list(spans)].any(axis=1)
        if exchange is not None:
            is_holiday = ~calendar_of(exchange).is_open(days)
        is_filled = is_still[:, column] & (is_weekend | is_holiday)
        rows = start + np.flatnonzero(is_filled[start:])
        findings.append(replace(Finding.of_unknown(WEEKENDS, rows, shown_on), column=column))
    return findings


def _first_filled_weekends(
    is_still: Array, has_moved: Array, is_weekend: Array
) -> tuple[int, int] | None:
    """The first and last row of the first weekends that show a series to be filled."""
    rows = np.flatnonzero(is_weekend & (is_still | has_moved))
    n_moves = np.cumsum(has_moved)
    n_still = np.cumsum(is_still[rows])
    starts = rows[: len(rows) + 1 - _FEWEST_WEEKEND_ROWS]
    ends = rows[_FEWEST_WEEKEND_ROWS - 1 :]
    if len(ends) == 0:
        return None
    n_before = np.append(0, n_still)[: len(ends)]
    are_all_still = n_still[_FEWEST_WEEKEND_ROWS - 1 :] - n_before == _FEWEST_WEEKEND_ROWS
    n_other_days = ends - starts + 1 - _FEWEST_WEEKEND_ROWS
    is_lively = n_moves[ends] - n_moves[starts] >= 0.8 * np.maximum(n_other_days, FEWEST_MOVES)
    found = np.flatnonzero(are_all_still & is_lively)
    if len(found) == 0:
        return None
    # A coarse series may not have shown it at once. The weekends before were filled all the same.
    moved_rows = rows[has_moved[rows] & (rows < starts[found[0]])]
    return int(moved_rows.max(initial=-1)) + 1, int(ends[found[0]])

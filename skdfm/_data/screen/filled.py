"""What `ffill`, `interpolate` and frozen feeds leave: runs of one value, and straight lines."""

from dataclasses import replace

import numpy as np

from skdfm._data.screen.findings import FILLED, FROZEN, Finding
from skdfm._data.screen.moves import FEWEST_MOVES, Moves, as_one_step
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
#: In usual moves.
_ORDINARY_MOVES = 3
#: The usual daily return, as a fraction, of an asset with a volatility of about half a percent.
_CASH_MOVE = 2e-4
#: A forecast from a close that is older than this is no forecast for the coming days.
LONGEST_WAIT = 7 * DAY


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
    is_hit = _repeats(moves[1::stride], moves[:-1:stride], are_levels)
    columns, around = _around(moves, is_hit, stride)
    is_on_a_line = _repeats(around[1:], around[:-1], are_levels)
    is_suspect[columns[have_runs(is_on_a_line, stride)]] = True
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
        if not are_levels and _is_like_cash(moves, start):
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


def _is_like_cash(returns: Moves, row: int) -> bool:
    """A fund of bills stands still for weeks when rates are near zero."""
    to_a_day = np.sqrt(returns.periods_per_year / TRADING_DAYS)
    return bool(0 < to_a_day * returns.usual_before(row) < _CASH_MOVE)


def _judge_run(moves: Moves, start: int, stop: int, rate: float, are_levels: bool) -> list[Finding]:
    """The repeats on the rows `start` to `stop - 1`: while they go on, and once they have ended."""
    findings = []
    repeats = np.arange(start, stop)
    n_sure = _repeats_needed(rate, _CHANCE)
    frozen_on = start + _repeats_needed(rate, _CHANCE_WHILE_RUNNING) - 1
    if frozen_on < stop:
        last_real_close = moves.clock[start - 1]
        too_late_on = int(moves.clock.searchsorted(last_real_close + LONGEST_WAIT, "right"))
        too_late_on = min(max(too_late_on, start + n_sure - 1), stop)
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
    if stop == len(moves) or stop - start < n_sure:
        return findings

    if are_levels:
        # After a jump, the first of the equal closes may be a later one, or any stand-in.
        ordinary = _ORDINARY_MOVES * moves.usual_before(start - 1)
        is_first_real = abs(moves.values[start - 1]) <= ordinary
        rows = np.arange(start if is_first_real else start - 1, stop)
        return [*findings, Finding.of_unknown(FILLED, rows, stop)]
    # The move out of the run spans it all; or the move into it, if it was filled backward.
    across = max(stop, start - 1, key=lambda row: abs(moves.values[row]))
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

    # A short history without a repeat does not show that there are none.
    overall = rate_since(0) + 0.5 / (n_ordinary[starts] + 2)
    rates = np.maximum(overall, rate_since(np.maximum(starts - _NEIGHBOURS, 0)))
    rates *= 1 + rates  # calm days come together, the more so in a coarse series
    rates = np.minimum(rates, _HIGHEST_RATE)
    return list(zip(starts.tolist(), stops[is_candidate].tolist(), rates.tolist(), strict=True))


def _repeats_needed(rate: float, chance: float) -> int:
    """A coarse series, such as an index in whole points, repeats often, and needs longer runs."""
    return max(int(np.log(chance) / np.log(rate)) + 1, FEWEST_REPEATS)

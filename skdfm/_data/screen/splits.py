"""Jumps in a price that are no return: splits, slipped decimals, changes of unit and codes."""

from dataclasses import replace

import numpy as np

from skdfm._data.markets.holes import LONGEST_CLOSURE
from skdfm._data.screen.findings import BAD_PRINT, JUMP, NEVER, SPLIT, Finding
from skdfm._data.screen.moves import FEWEST_MOVES, WEEK, Moves, from_power_of_ten, is_slip
from skdfm._time.dates import TRADING_DAYS

#: As a fraction. No smaller move is looked at.
LARGE_RETURN = 0.3
_WHOLE_RATIOS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
#: A jump this near a whole ratio is a split, and one that is twice as far from any is real.
_SURE = 0.02
_DOUBTFUL = 0.04
_THREE_FOR_TWO = np.log(1.5)
#: Stocks do fall by a third in a day, but a larger fall than this sets off a wild week.
_HALVING = np.log(1.85)
#: A takeover may lift a price up to this much, and leave it calm.
_TAKEOVER = np.log(2.6)
#: Beyond this, whole ratios are too dense for a miss to prove anything.
_ABSURD = np.log(7.5)
_HUNDREDFOLD = np.log(80)
#: ONEOK lost two thirds in March 2020. A real week's crash is under so many times the weeks before.
_WORST_MONTH = np.log(3.5)
_OUT_OF_THE_BLUE = 15
#: What vendors write for a missing return.
CODES = (-99.99, -99.9, -99.0, -999.0, -999.99, -9999.0, -99999.0)
#: The week after a crash is this many times as wild as the month before. A split leaves no trace.
_AFTERSHOCK_RATIO = 3
#: Its usual move is also this share of the crash, which a stormy market alone seldom gives.
_AFTERSHOCK_SHARE = 0.05
_MONTH = 22
#: A fall that missed the whole ratios counts as real until so many calm rows have followed.
_CALM_ROWS = 3
_CURE = "If it is a split or a bad print, pass adjusted prices, or leave that close out"


def find_splits(returns: Moves, unit: float) -> list[Finding]:
    """The findings on one series' returns, of which `unit` is 100%."""
    moves = replace(returns, values=returns.values / unit)
    findings = []
    closing_rows = set()
    for row in moves.beyond(LARGE_RETURN):
        shown_on = max(row, FEWEST_MOVES)
        # Where pence and pounds take turns, such a jump is the usual move.
        is_beyond_any = abs(moves.values[row]) > _HUNDREDFOLD
        if row in closing_rows or not (is_beyond_any or moves.is_unusual(row)):
            continue
        if returns.values[row] in CODES:
            detail = f"the code {returns.values[row]:g}"
            findings.append(Finding.of_unknown(BAD_PRINT, [row], shown_on, detail=detail))
            continue
        if _may_be_own_move(moves, row):
            continue
        back = moves.undone_on(row)
        if back is not None:
            closing_rows.add(back)
        findings += _verdicts(moves, row, back, shown_on)
    return [replace(finding, changes=unit * finding.changes) for finding in findings]


def _verdicts(moves: Moves, row: int, back: int | None, shown_on: int) -> list[Finding]:
    """What each origin makes of one large move, until the verdict is final."""
    findings: list[Finding] = []
    if back is None and abs(moves.values[row]) <= _HALVING and not _is_doubtful(moves, row):
        return findings  # an ordinary crash
    last_origin = min(max(row + WEEK, shown_on), len(moves) - 1)
    for origin in range(shown_on, last_origin + 1):
        if back is not None and back <= origin:
            verdict = _judge_undone(moves, row, back, origin)
        else:
            verdict = _judge_lasting(moves, row, origin)
        if verdict is not None:
            ends_on = NEVER if origin == last_origin else origin + 1
            findings.append(replace(verdict, ends_on=ends_on))
    return _joined(findings)


def _joined(findings: list[Finding]) -> list[Finding]:
    """Neighbouring origins with the same verdict, as one finding."""
    joined = findings[:1]
    for finding in findings[1:]:
        before = joined[-1]
        if before.ends_on == finding.shown_on and before.kind == finding.kind:
            joined[-1] = replace(before, ends_on=finding.ends_on)
        else:
            joined.append(finding)
    return joined


def _miss(move: float) -> float:
    """What is left of a move without the nearest ratio that a split or a slip has."""
    size = np.abs(move)
    if is_slip(size):
        return float(np.sign(move) * from_power_of_ten(size))
    misses = size - _WHOLE_RATIOS
    if move < 0:
        misses = np.append(misses, size - _THREE_FOR_TWO)
    return float(np.sign(move) * misses[np.abs(misses).argmin()])


def _is_one_day(moves: Moves, row: int) -> bool:
    """Over a longer time a price's own move hides a ratio, and a crash may pass for one."""
    return moves.periods_per_year >= TRADING_DAYS and moves.steps_into(row) <= WEEK


def _may_be_own_move(moves: Moves, row: int) -> bool:
    """Whether a move took weeks, and is no more than a crash makes of a price in that time."""
    if _is_one_day(moves, row):
        return False
    size = abs(moves.values[row])
    if moves.days_into(row) > LONGEST_CLOSURE:
        return bool(size < _WORST_MONTH)
    return bool(size < min(_WORST_MONTH, _OUT_OF_THE_BLUE * _recent_size(moves, row)))


def _recent_size(moves: Moves, row: int) -> float:
    return float(np.median(np.abs(moves.values[max(row - _MONTH, 0) : max(row, FEWEST_MOVES)])))


def _is_surely_false(moves: Moves, row: int) -> bool:
    move = moves.values[row]
    if is_slip(np.abs(move)):
        return moves.steps_into(row) <= WEEK
    return abs(move) > _HALVING and abs(_miss(move)) <= _SURE and _is_one_day(moves, row)


def _is_doubtful(moves: Moves, row: int) -> bool:
    move = moves.values[row]
    miss = abs(_miss(move))
    if abs(move) > _HALVING:
        return bool(miss <= _DOUBTFUL or abs(move) > _ABSURD)
    if not _is_one_day(moves, row):
        return False
    is_halved_as_simple_return = abs(move + 0.5) <= _SURE / 2
    # Real falls come within 2.3% of three for two, and a squeeze ends with one.
    ends_a_squeeze = (moves.values[max(row - WEEK, 0) : row] > LARGE_RETURN).any()
    return bool((miss <= _SURE or is_halved_as_simple_return) and not ends_a_squeeze)


def _has_aftershocks(moves: Moves, row: int, origin: int) -> bool:
    after = np.abs(moves.values[row + 1 : min(origin, row + WEEK) + 1]).mean()
    before = _recent_size(moves, row) if row >= WEEK else 0.0  # or the crash itself would set it
    return bool(after > max(_AFTERSHOCK_RATIO * before, _AFTERSHOCK_SHARE * abs(moves.values[row])))


def _judge_lasting(moves: Moves, row: int, origin: int) -> Finding | None:
    move = moves.values[row]
    miss = _miss(move)
    detail = _as_ratio(move)
    if _is_surely_false(moves, row):
        return Finding(SPLIT, 0, np.array([row]), np.array([miss - move]), origin, detail=detail)

    is_doubtful = _is_doubtful(moves, row)
    refusal = Finding.of_unknown(
        JUMP, [row], origin, detail=f"a jump of {detail} may be a split, or real", cure=_CURE
    )
    if is_doubtful and origin == row:
        return refusal
    leaves_traces = move < -_HALVING or move > _TAKEOVER
    is_suspect = is_doubtful or (leaves_traces and origin >= row + _CALM_ROWS)
    if not is_suspect or _has_aftershocks(moves, row, origin):
        return None
    is_one_day = _is_one_day(moves, row)
    if not is_one_day and abs(move) < _WORST_MONTH:  # a crash's aftershocks may lie within its row
        return refusal
    # The price's own move is known only where the ratio is.
    change = miss - move if is_one_day and abs(miss) <= _DOUBTFUL else np.nan
    return Finding(SPLIT, 0, np.array([row]), np.array([change]), origin, detail=detail)


def _judge_undone(moves: Moves, row: int, back: int, origin: int) -> Finding | None:
    """A squeeze may be undone at once too, so only a ratio that shows a slip is repaired."""
    rows = np.array([row, back])
    move = moves.values[row]
    detail = _as_ratio(move)
    for leg in (row, back):
        if _is_surely_false(moves, leg):
            ratio = abs(moves.values[leg] - _miss(moves.values[leg]))
            changes = -np.sign(moves.values[rows]) * ratio
            return Finding(BAD_PRINT, 0, rows, changes, origin, detail=detail)
    if abs(move) > _TAKEOVER or (abs(move) > _HALVING and _is_one_day(moves, row)):
        return Finding(BAD_PRINT, 0, rows, np.array([np.nan, move]), origin, detail=detail)
    return None


def _as_ratio(move: float) -> str:
    with np.errstate(over="ignore"):
        return f"{'×' if move > 0 else '÷'}{np.exp(abs(move)):.3g}"

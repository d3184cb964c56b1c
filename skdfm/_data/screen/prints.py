"""Bad prints of a volatility index. It may really double in a day, so other series must testify."""

from dataclasses import dataclass, replace

import numpy as np

from skdfm._data.screen.findings import BAD_PRINT, FILLED, JUMP, NEVER, Finding
from skdfm._data.screen.moves import FEWEST_MOVES, PAST_ROWS, WEEK, Moves, usual_size
from skdfm.utils._typing import Array

# Sizes are log changes.
#: No smaller move is looked at.
LARGE_MOVE = 0.5
#: The benefit of the doubt, for a fall and for a move with no witness. The VIX rose by 0.55 on
#: 2024-12-18.
_LARGE_LONE_MOVE = 0.6
#: A single stock's index may fall this far after earnings, back to its usual level.
_LARGEST_DROP = np.log(2.2)
_QUARTER = 66
_BELOW_THE_USUAL = 0.2
#: A move that is contradicted, and beyond this, is not borne out by the next closes either.
_EXTREME_MOVE = np.log(2.5)
#: No witness is enough for this. The nine-day VIX rose by 1.15 on 2018-02-05.
_ABSURD_MOVE = np.log(4)
#: The nine-day VIX's usual move. A wilder series, as a realized variance is, is scaled to it.
_WILDEST_INDEX = 0.06
#: To confirm a move of 1, an underlying must make this many of its usual moves.
_CONFIRMING_MOVES = 5
#: Another index must make this share of it, each in units of its own usual move.
_CONFIRMING_SHARE = 0.3
#: A series whose moves are less correlated than this with the index's is no witness.
_RELATED = 0.4
_FEWEST_SHARED_MOVES = 20
#: An index that seldom repeats, and follows its underlying closely, does not stand still on a day
#: when that falls by so many times its mean move. On a rally it may, so a rise counts for less.
_STORMY_DAY = 3
_SHARE_OF_A_RISE = 2 / 3
_RARE_REPEATS = 0.05
_CLOSELY_RELATED = 0.65

_CONFIRMED = "confirmed"
_CONTRADICTED = "contradicted"
_ALONE = "alone"


@dataclass(frozen=True)
class Witnesses:
    """The other series' moves on the rows of an index's table. NaN where they have none."""

    #: Of all the indexes, (n_rows, n_indexes), with this one's position among them.
    indexes: Array
    own_column: int
    #: (n_rows, n_series), with its underlying's position, or -1.
    returns: Array
    underlying: int

    def testify(self, row: int, size: float) -> str:
        """What they say of the index's move on a row. One that did not move may be frozen."""
        past = slice(max(row - PAST_ROWS, 0), row)
        own_past = self.indexes[past, self.own_column]
        move = self.indexes[row, self.own_column]
        confirms = []

        price = self.underlying if self.underlying >= 0 else None
        has_moved = np.abs(self.returns[row]) > 0
        if (price is None or not has_moved[price]) and has_moved.any():
            closeness = np.abs(_correlations(own_past, self.returns[past])) * has_moved
            price = int(closeness.argmax()) if closeness.max() >= _RELATED else None
        if price is not None and has_moved[price]:
            needed = _CONFIRMING_MOVES * size * usual_size(self.returns[past, price])
            if abs(self.returns[row, price]) >= needed:
                return _CONFIRMED
            confirms.append(False)

        sizes = np.abs(self.indexes[row])
        is_witness = (sizes > 0) & (sizes < _ABSURD_MOVE)
        is_witness[self.own_column] = False
        if is_witness.any():
            is_witness &= _correlations(own_past, self.indexes[past]) >= _RELATED
        own_usual = usual_size(own_past)
        for other in np.flatnonzero(is_witness):
            its_move = self.indexes[row, other] / usual_size(self.indexes[past, other])
            confirms.append(its_move * own_usual / move >= _CONFIRMING_SHARE)
        if not confirms:
            return _ALONE
        # Among many indexes, one may have a bad print of its own.
        return _CONFIRMED if 3 * sum(confirms) >= len(confirms) else _CONTRADICTED


def find_carried_closes(changes: Array, returns: Array, underlyings: Array) -> list[Finding]:
    """Closes that repeat the last on a day when the underlying jumped. A short run proves no more.

    `underlyings` has the column of the `returns` for each column of the indexes' log `changes`,
    or -1.
    """
    rows, indexes = np.divmod(np.flatnonzero(changes == 0), changes.shape[1])
    can_tell = (rows >= _QUARTER) & (underlyings[indexes] >= 0)
    rows = rows[can_tell]
    indexes = indexes[can_tell]
    quarters = returns[rows + np.arange(-_QUARTER, 1)[:, None], underlyings[indexes]]
    sizes = np.maximum(-quarters[-1], _SHARE_OF_A_RISE * quarters[-1])
    is_stormy = sizes > _STORMY_DAY * np.nansum(np.abs(quarters[:-1]), axis=0) / _QUARTER

    findings = []
    for row, index in zip(rows[is_stormy].tolist(), indexes[is_stormy].tolist(), strict=True):
        past = slice(max(row - PAST_ROWS, 0), row)
        is_fine = np.mean(changes[past, index] == 0) < _RARE_REPEATS
        its_returns = returns[past, underlyings[index], None]
        (correlation,) = _correlations(changes[past, index], its_returns)
        if is_fine and abs(correlation) >= _CLOSELY_RELATED:
            found = Finding.of_unknown(FILLED, [row], row, detail="unchanged on a stormy day")
            findings.append(replace(found, column=index))
    return findings


def _correlations(moves: Array, others: Array) -> Array:
    """Of the signs, so that no earlier bad print decides them, and on the scale of the values'."""
    products = moves[:, None] * others
    n_alike = np.sum(products > 0, axis=0)
    n_unlike = np.sum(products < 0, axis=0)
    n_shared = np.maximum(n_alike + n_unlike, _FEWEST_SHARED_MOVES)
    return np.sin(np.pi / 2 * (n_alike - n_unlike) / n_shared)


def find_bad_prints(
    moves: Moves, witnesses: Witnesses, *, is_market: bool, first_origin: int
) -> list[Finding]:
    """The findings on one index. Those that end before `first_origin` may be passed over."""
    findings = []
    first_free_row = 0
    for row in moves.beyond(LARGE_MOVE):
        back = moves.undone_on(row)
        next_row = moves.rows[row + 1] if row + 1 < len(moves) else NEVER
        if back is None and abs(moves.values[row]) <= _EXTREME_MOVE and next_row <= first_origin:
            continue  # the next close has borne it out
        if row < first_free_row or not moves.is_unusual(row):
            continue
        wildness = max(np.sqrt(moves.steps_into(row)), moves.usual_before(row) / _WILDEST_INDEX)
        size = abs(moves.values[row]) / wildness
        if size <= LARGE_MOVE:
            continue
        testimony = witnesses.testify(int(moves.rows[row]), size)
        if size > _ABSURD_MOVE or (size > _EXTREME_MOVE and testimony == _CONTRADICTED):
            found, back = _judge_absurd(moves, row, may_be_real=size <= _ABSURD_MOVE)
            findings += found
        elif testimony != _CONFIRMED:
            if _is_doubted_at_once(moves, row, size, testimony, is_market):
                findings.append(_judge_last_print(moves, row, testimony))
            if back is not None:
                findings.append(_bad_prints(moves, row, back, shown_on=back))
        if back is not None:
            first_free_row = back + 1
    return [finding for finding in findings if finding.shown_on < finding.ends_on]


def _is_doubted_at_once(
    moves: Moves, row: int, size: float, testimony: str, is_market: bool
) -> bool:
    if moves.values[row] > 0:
        return testimony == _CONTRADICTED or size > _LARGE_LONE_MOVE
    if size <= _LARGE_LONE_MOVE:
        return False
    # From each of the quarter's closes to this one.
    distances = np.nancumsum(moves.values[max(row - _QUARTER, 0) : row + 1][::-1])
    is_back_to_usual = distances.max() > -_BELOW_THE_USUAL
    return is_market or size > _LARGEST_DROP or not is_back_to_usual


def _judge_last_print(moves: Moves, row: int, testimony: str) -> Finding:
    if testimony == _CONTRADICTED:
        return _bad_prints(moves, row, row + 1, shown_on=row, ends_on=row + 1)
    return Finding.of_unknown(
        JUMP,
        [row],
        max(row, FEWEST_MOVES),
        ends_on=row + 1,
        detail=f"a last print of {_as_ratio(moves, row)} the one before has no witness",
        cure="Add its underlying's prices, or leave that close out",
    )


def _judge_absurd(moves: Moves, row: int, *, may_be_real: bool) -> tuple[list[Finding], int]:
    """All the closes until the index is back are bad, and the row on which it is."""
    move = moves.values[row]
    later = moves.values[row:]
    is_back = (np.cumsum(later) / move < 0.5) | (-np.sign(move) * later > LARGE_MOVE)
    if row <= WEEK and not is_back[: FEWEST_MOVES + 1 - row].any():  # it is the first that are bad
        return [_bad_prints(moves, 0, row, shown_on=row, seen_on=row)], row
    back = row + int(is_back.argmax()) if is_back.any() else len(moves)
    if back <= row + WEEK:
        return [_bad_prints(moves, row, back, shown_on=row)], back
    first_week = _bad_prints(moves, row, back, shown_on=row, ends_on=row + WEEK)
    if may_be_real:  # a week of closes has borne it out
        return [first_week], row
    findings = [
        first_week,
        Finding.of_unknown(
            JUMP,
            np.arange(row, back),
            max(row + WEEK, FEWEST_MOVES),
            ends_on=back,
            detail=f"it stays at {_as_ratio(moves, row)} its level, as if its unit had changed",
            cure="Put all its closes in one unit, or start after that row",
        ),
    ]
    if back < len(moves):
        findings.append(_bad_prints(moves, row, back, shown_on=back))
    return findings, back


def _bad_prints(
    moves: Moves,
    start: int,
    stop: int,
    *,
    shown_on: int,
    ends_on: int = NEVER,
    seen_on: int | None = None,
) -> Finding:
    detail = f"a jump to {_as_ratio(moves, seen_on or start)} the level"
    shown_on = max(shown_on, FEWEST_MOVES)
    rows = np.arange(start, stop)
    return Finding.of_unknown(BAD_PRINT, rows, shown_on, ends_on=ends_on, detail=detail)


def _as_ratio(moves: Moves, row: int) -> str:
    return f"{np.exp(moves.values[row]):.3g} times"

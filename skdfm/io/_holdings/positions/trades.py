"""Purchases and sales, which are netted only where their sums are sure to be what is held."""

import math

import pandas as pd

from skdfm.io._holdings.layout.rows import StatementRow, grouped, not_netted
from skdfm.io._holdings.layout.words import Action, cash_named
from skdfm.io._holdings.positions.dates import read_days
from skdfm.io._panel.observations import timestamp
from skdfm.utils._notes import Note

#: Shares that net to less than this part of those traded are a closed position's rounding.
_DUST = 1e-9


def sure_trades(
    rows: list[StatementRow], asof: pd.Timestamp | None, dayfirst: bool | None, notes: list[Note]
) -> list[StatementRow]:
    """The trades up to `asof`. Rows of positions stay as they are."""
    if not rows or not rows[0].table.lists_trades:
        _require_no_trades_in_money(rows)
        return rows
    if asof is not None:
        days = read_days({row.trade_date: row for row in rows}, dayfirst)
        later = {text for text, tick in days.items() if timestamp(tick) > asof}
        rows = [row for row in rows if row.trade_date not in later]
    for name, trades in grouped(rows, lambda row: row.identity.name).items():
        for row in trades:
            is_payment = row.action in (Action.DEPOSIT, Action.WITHDRAWAL)
            if row.action is Action.OTHER or (is_payment and cash_named(name) is None):
                raise not_netted(row)
        if net_of([row.quantity for row in trades if row.action is not Action.SHORT]) < 0:
            raise trades[-1].fault(
                "is sold more than it is bought, so this list of trades may not begin with the "
                "account. Export the positions, or mark a short sale as Sell Short."
            )
    notes.append(Note("netted its list of trades, which leaves out the cash that they moved"))
    return rows


def net_of(sizes: list[float]) -> float:
    """The sum of those that are known, or 0 where only their rounding is left."""
    known = [size for size in sizes if not math.isnan(size)]
    net = math.fsum(known)
    return net if abs(net) > _DUST * max(map(abs, known), default=0) else 0.0


def _require_no_trades_in_money(rows: list[StatementRow]) -> None:
    bought = {row.identity.name for row in rows if row.action is Action.BUY}
    for row in rows:
        if row.action is Action.SELL and row.identity.name in bought and math.isnan(row.quantity):
            raise row.fault(
                "is both bought and sold, and trades in money do not net to what is held. Give "
                "their quantities, or export the positions."
            )

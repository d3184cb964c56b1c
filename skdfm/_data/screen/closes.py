"""Closes that give no returns: zeros, codes, prices below zero, and one price throughout."""

from dataclasses import replace

import numpy as np

from skdfm._data.quality import has_subtracted_dividends
from skdfm._data.screen.findings import BAD_PRINT, FROZEN, NEGATIVE, Finding, Screened
from skdfm._data.screen.splits import CODES
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table

#: With fewer equal closes than this, a whole series may just be young.
_FEWEST_CONSTANT_CLOSES = 8


def screen_closes(closes: Table, trust: Trust) -> Screened:
    """Find closes that are not above zero, and series that never move and yet are not cash."""
    lowest = np.fmin.reduce(closes.values, axis=0)
    findings = []
    for column in np.flatnonzero(lowest <= 0).tolist():
        findings.append(_judge_nonpositive(closes, column, trust))

    is_constant = (lowest == np.fmax.reduce(closes.values, axis=0)) & (lowest > 0) & (lowest != 1)
    for column in np.flatnonzero(is_constant).tolist():
        rows = np.flatnonzero(~np.isnan(closes.values[:, column]))
        if len(rows) >= _FEWEST_CONSTANT_CLOSES and not trust.covers(closes, column, rows):
            detail = "its closes are all equal, as if its feed were frozen"
            cure = "Download it again, or leave it out; cash has the price 1"
            found = Finding.of_unknown(FROZEN, rows, rows[-1], detail=detail, cure=cure)
            findings.append(replace(found, column=column))
    return Screened(closes, findings)


def _judge_nonpositive(closes: Table, column: int, trust: Trust) -> Finding:
    """A zero or a code is unknown. A price below zero is refused, and if trusted is unknown too."""
    values = closes.values[:, column]
    rows = np.flatnonzero((values < 0) & ~np.isin(values, CODES))
    if len(rows) == 0 or trust.covers(closes, column, rows):
        rows = np.flatnonzero(values <= 0)
        found = Finding.of_unknown(BAD_PRINT, rows, rows[0], detail="not above zero")
        return replace(found, column=column)

    detail = f"its close is {values[rows[0]]:g}, and a negative price has no return"
    cure = "Pass a fund that holds it, or prices that are adjusted by ratio, or start later"
    if has_subtracted_dividends(values):
        detail = "it has negative prices, as subtracted dividends make them"
        cure = "Download prices that are adjusted by ratio, or the plain closes"
    found = Finding.of_unknown(NEGATIVE, rows, rows[0], detail=detail, cure=cure)
    return replace(found, column=column)

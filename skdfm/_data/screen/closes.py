"""Closes that have no log return: zeros, codes, and prices below zero."""

import numpy as np

from skdfm._data.quality import has_subtracted_dividends
from skdfm._data.screen.findings import BAD_PRINT, NEGATIVE, Finding, Screened
from skdfm._data.screen.splits import CODES
from skdfm._data.screen.trust import Trust
from skdfm._data.table import Table


def screen_closes(closes: Table, trust: Trust) -> Screened:
    """A close of zero, or a code, is unknown. Any other below zero is refused."""
    findings = []
    for column in np.flatnonzero(np.fmin.reduce(closes.values, axis=0) <= 0).tolist():
        values = closes.values[:, column]
        rows = np.flatnonzero(values <= 0)
        negative = np.flatnonzero((values < 0) & ~np.isin(values, CODES))
        detail = "not above zero"
        cure = ""
        if len(negative) > 0 and not trust.covers(closes, column, negative):
            rows = negative
            detail = f"its close is {values[rows[0]]:g}, which has no return"
            cure = (
                "Pass a fund that holds it, or a series that is adjusted by ratio, or start later"
            )
            if has_subtracted_dividends(values):
                detail = "its old prices are negative, as subtracted dividends make them"
                cure = "Download prices that are adjusted by ratio, or the plain closes"
        kind = NEGATIVE if cure else BAD_PRINT
        changes = np.full(len(rows), np.nan)
        findings.append(Finding(kind, column, rows, changes, rows[0], detail=detail, cure=cure))
    return Screened(closes, findings)

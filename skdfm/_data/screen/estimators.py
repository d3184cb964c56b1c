"""What an estimator of returns keeps of its screen, and how it screens later rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skdfm._data.screen.findings import Notice, Screened, as_frame, tell
from skdfm._data.screen.kinds import require_returns
from skdfm._data.screen.moves import PAST_ROWS
from skdfm._data.screen.tables import screen_returns
from skdfm._data.screen.trust import Trust, admit
from skdfm._data.table import Table
from skdfm._data.transformer import CausalTransformer
from skdfm.utils._typing import Array, Data


class ScreensReturns:
    """A mixin for an estimator that has the setting `trust`."""

    trust: Any

    def _keep_screened(
        self, screened: Screened, trust: Trust, notices: list[Notice] | None = None
    ) -> None:
        self._trust = trust
        self._notices = screened.notices() if notices is None else notices
        n_rows = min(len(screened.table.values), PAST_ROWS)
        last_rows = screened.table.take(slice(-n_rows, None))
        self._last_given = last_rows._replace(values=last_rows.values.copy())

    def _screen(self, given: Table, trust: Trust) -> Screened:
        """At the door of a fit."""
        require_returns(given, trust)
        screened = screen_returns(given, trust, getattr(self, "periods_per_year", None))
        admit(screened.notices())
        return screened

    @property
    def findings_(self) -> pd.DataFrame:
        """What the screen repaired or left out: `series`, `start`, `end`, `kind` and `action`."""
        check_is_fitted(self)
        return as_frame(self._notices)

    def _screen_later(self, later: Table, X: Data, *, follows_on: bool) -> Screened:
        """Other rows than the fit's. Those that follow on are screened below its last rows."""
        trust = self._trust | Trust.read(None, X)
        require_returns(later, trust)
        periods_per_year = getattr(self, "periods_per_year", None)
        earlier = self._last_given
        if follows_on:
            dates = None
            if earlier.dates is not None and later.dates is not None:
                dates = earlier.dates + later.dates
            later = Table(np.vstack([earlier.values, later.values]), earlier.columns, dates)
        screened = screen_returns(later, trust, periods_per_year)
        n_earlier = len(earlier.values) if follows_on else 0
        new = [finding for finding in screened.findings if finding.rows[-1] >= n_earlier]
        said = {notice.note() for notice in self._notices}
        notices = replace(screened, findings=new).notices()
        tell([notice for notice in notices if notice.note() not in said])
        return screened

    def _outcomes(self, later: Table, X: Data) -> Table:
        """The rows after the origin, as they may be scored."""
        outcomes = self._screen_later(later, X, follows_on=True).outcomes()
        return later._replace(values=outcomes.values[-len(later.values) :])


class ReturnsTransformer(ScreensReturns, CausalTransformer):
    """A causal transformer that takes each return as the screen judged it at its own close."""

    def _read(self, X: Data) -> tuple[Table, Array | None]:
        table, tail = super()._read(X)
        seen = self._screen_later(table, X, follows_on=tail is not None).as_first_seen()
        return table._replace(values=seen.values[-len(table.values) :]), tail

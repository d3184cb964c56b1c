"""The returns that a model of single assets knows, and what of them it may read at an origin."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skdfm._data.markets.holes import have_gaps
from skdfm._data.pretraining import nearest_spacing
from skdfm._data.returns import PORTFOLIO, STALE_ROWS
from skdfm._data.screen.findings import WEEKENDS, Finding, Screened, amended
from skdfm._data.table import Table
from skdfm._time.dates import rows_per_year, show_row
from skdfm.utils._typing import Array
from skdfm.volatility._jumps import Jumps
from skdfm.volatility._own_rows import OwnRows, pack

#: A pass takes about this many returns, so that its arrays stay in the processor's cache.
_RETURNS_IN_A_PASS = 20_000
#: What `fit` may take beside the returns, and how a message calls it.
OPTIONAL_INPUTS = {
    "ranges": "the ranges",
    "implied": "the implied index",
    "realized": "the realized variances",
}


@dataclass(frozen=True)
class AssetInputs:
    """Checked returns, (n_rows, n_series), and the optional inputs in the same shape."""

    table: Table
    ranges: Array | None = None
    implied: Array | None = None
    is_market_index: bool = False
    #: What the user calls the market's index.
    index_name: Hashable = "implied"
    realized: Array | None = None

    def optional(self) -> dict[str, Any]:
        """The optional inputs that are given, by their names."""
        inputs = {name: getattr(self, name) for name in OPTIONAL_INPUTS}
        return {name: values for name, values in inputs.items() if values is not None}

    def rows(self, rows: slice) -> AssetInputs:
        """Some neighbouring rows."""
        taken = {name: values[rows] for name, values in self.optional().items()}
        return replace(self, table=self.table.take(rows), **taken)

    def of_portfolio(self, returns: Array) -> AssetInputs:
        """Those of a portfolio of these series, whose returns are given, (n_rows, 1)."""
        table = Table(returns, [PORTFOLIO], self.table.dates)
        # The holdings' ranges, variances and own indexes do not add up to the portfolio's.
        if self.implied is None or not self.is_market_index:
            return AssetInputs(table)
        return AssetInputs(table, implied=self.implied[:, :1], is_market_index=True)


def _take_input(values: Array, series: Array) -> Any:
    """Some series' part of an optional input. None if it is for the other series alone."""
    taken = values[:, series]
    if np.isnan(taken).all() and not np.isnan(values).all():
        return None
    return taken


@dataclass(frozen=True)
class AssetHistory:
    """The inputs, and what was found in them."""

    inputs: AssetInputs
    #: Each series' own, (n_series,).
    periods_per_year: Array
    #: What the screen found in the returns, at any origin.
    findings: Sequence[Finding] = ()
    is_short: bool = False
    #: The part of each return that a known event made, (n_rows, n_series). Kernels never see it.
    jump_returns: Array | None = None
    #: By column, the events of that series, or of a portfolio's holdings.
    jumps: dict[int, list[Jumps]] = field(default_factory=dict)

    @classmethod
    def read(
        cls, inputs: AssetInputs, periods_per_year: float | None, findings: Sequence[Finding] = ()
    ) -> AssetHistory:
        """Find each series' spacing, unless it is given."""
        weekends = [finding for finding in findings if finding.kind == WEEKENDS]
        traded = inputs.table._replace(values=amended(inputs.table.values, weekends))
        return cls(inputs, _own_periods_per_year(traded, periods_per_year), findings)

    @property
    def screened(self) -> Screened:
        """The returns with their findings."""
        return Screened(self.table, self.findings)

    @property
    def table(self) -> Table:
        """The returns, as they were given."""
        return self.inputs.table

    @property
    def last_row(self) -> int:
        """The position of the last row."""
        return len(self.table.values) - 1

    def show(self, column: int, row: int, word: str = "on") -> str:
        """A series and a date, for a message."""
        return f"{self.table.columns[column]!r} {word} {show_row(self.table.dates, row)}"

    def real_returns(self, series: Array, origin: int) -> Array:
        """Some series up to an origin, (p, T), as the screen judged them there."""
        findings = _of_series(self.screened.holding_at(origin), series)
        return amended(self.table.values.T[series, : origin + 1].T, findings).T

    def real_table(self) -> Table:
        """Every series as it is judged at the last row."""
        return self.screened.known()

    def own_rows(self, series: Array, returns: Array, is_read: Array) -> OwnRows:
        """Pack the `real_returns` of series that share a spacing, and their inputs."""
        packed: dict[str, Any] = {}
        for name, values in self.inputs.optional().items():
            packed[name] = pack(values.T[series, : returns.shape[1]], is_read)
        if self.jump_returns is not None:
            returns = returns - self.jump_returns.T[series, : returns.shape[1]]
        return OwnRows(
            returns=pack(returns, is_read),
            periods_per_year=float(self.periods_per_year[series[0]]),
            is_market_index=self.inputs.is_market_index,
            is_short=self.is_short,
            **packed,
        )

    def take(self, series: Array) -> AssetHistory:
        """Some of the series, with all that was found in them."""
        names = [self.table.columns[column] for column in series]
        table = Table(self.table.values[:, series], names, self.table.dates)
        optional = self.inputs.optional()
        taken = {name: _take_input(values, series) for name, values in optional.items()}
        inputs = replace(self.inputs, table=table, **taken)
        places = {column: place for place, column in enumerate(series.tolist())}
        findings = _of_series(self.findings, series)
        jumps = {places[column]: self.jumps[column] for column in places if column in self.jumps}
        jump_returns = None if self.jump_returns is None else self.jump_returns[:, series]
        spacings = self.periods_per_year[series]
        return AssetHistory(inputs, spacings, findings, self.is_short, jump_returns, jumps)

    def require_one_spacing(self, series: Array) -> None:
        """For a sum of these series. A week's row may be dated Monday, and hold Friday's close."""
        spacings = np.array(list(map(nearest_spacing, self.periods_per_year[series])))
        if (spacings != spacings[0]).any():
            other = int((spacings != spacings[0]).argmax())
            names = [self.table.columns[column] for column in series]
            raise ValueError(
                f"{names[0]!r} has {spacings[0]} rows and {names[other]!r} has {spacings[other]} "
                "ones, so their returns cannot be added up. Pass rows of one kind."
            )

    def held_returns(self, series: Array) -> Array:
        """Some series' returns, (n_rows, p). One that is closed while others trade has 0."""
        returns = self.table.values[:, series]
        is_known = ~np.isnan(returns)
        rows = np.arange(len(returns))[:, None]
        last_known = np.maximum.accumulate(np.where(is_known, rows, -STALE_ROWS), axis=0)
        is_closed = ~is_known & (rows - last_known < STALE_ROWS)
        return np.where(is_closed & is_known.any(axis=1, keepdims=True), 0.0, returns)

    def portfolio(self, weights: Array, periods_per_year: float | None) -> AssetHistory:
        """The weighted sum as one series, which is known where all its holdings are."""
        held = np.flatnonzero(weights)
        self.require_one_spacing(held)
        returns = np.sum(self.held_returns(held) * weights[held], axis=1, keepdims=True)
        inputs = self.inputs.of_portfolio(returns)
        findings = []
        for finding in self.findings:
            weight = weights[finding.column]
            if weight != 0:
                findings.append(replace(finding, column=0, changes=weight * finding.changes))
        whole = AssetHistory.read(inputs, periods_per_year, findings)
        whole = replace(whole, is_short=bool(weights.sum() < 0))
        return whole.with_jumps_of(self, weights)

    def with_jumps_of(self, holdings: AssetHistory, weights: Array) -> AssetHistory:
        """This one series, as the weighted sum of some holdings, with their events."""
        jumps = []
        for column, found in holdings.jumps.items():
            if weights[column] != 0:
                jumps += [its_own.weighted(weights[column]) for its_own in found]
        if not jumps:
            return self
        assert holdings.jump_returns is not None
        jump_returns = holdings.jump_returns @ weights[:, None]
        return replace(self, jump_returns=jump_returns, jumps={0: jumps})


def _of_series(findings: Sequence[Finding], series: Array) -> list[Finding]:
    """The findings of some series, each with its place among those."""
    places = {column: place for place, column in enumerate(series.tolist())}
    return [replace(each, column=places[each.column]) for each in findings if each.column in places]


def rows_to_read(returns: Array) -> Array:
    """Each series' known returns, (p, T), from its first that is not 0.

    Zeros before that are a filling, such as the first row of `LogReturns`.
    """
    has_moved = np.logical_or.accumulate(np.abs(returns) > 0, axis=1)
    return has_moved & ~np.isnan(returns)


def in_groups(is_chosen: Array, periods_per_year: Array, n_rows: int) -> Iterator[Array]:
    """The positions of the chosen series, in groups that share a spacing and make one pass."""
    n_at_once = math.ceil(_RETURNS_IN_A_PASS / n_rows)
    for spacing in np.unique(periods_per_year):
        series = np.flatnonzero(is_chosen & (periods_per_year == spacing))
        for start in range(0, len(series), n_at_once):
            yield series[start : start + n_at_once]


def _own_periods_per_year(table: Table, given: float | None) -> Array:
    """A stock beside a coin has 252 rows a year, though their table has 365."""
    n_series = len(table.columns)
    periods_per_year = np.full(n_series, rows_per_year(table.dates, given))
    if given is not None or table.dates is None:
        return periods_per_year
    is_known = ~np.isnan(table.values)
    for column in np.flatnonzero(have_gaps(is_known)):
        periods_per_year[column] = table.dates[is_known[:, column]].periods_per_year
    return periods_per_year

"""The forecasts of positions, in simple returns: p series, T rows and h steps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from skdfm.utils._typing import Array
from skdfm.volatility import HistoricalSimulation, PretrainedVolatility
from skdfm.volatility._baselines import rolling_quantiles
from skdfm.volatility._events import jump_variances
from skdfm.volatility._history import AssetHistory

#: A day's return tells of the next one's over this many rows.
_AUTOCORRELATION_ROWS = 1000
#: At -0.5, the days' moves would cancel altogether.
_LOWEST_AUTOCORRELATION = -0.4


@dataclass(frozen=True)
class Position:
    """One series' forecasts, in the returns that the model reads.

    For a position that is long or short in all its parts, those are the log returns of their
    value, with the position's sign. For one that is both, they are its own simple returns.
    """

    #: The position's value over the portfolio's, or None where it is both long and short.
    size: float | None
    periods_per_year: float
    #: On every row, (T,). NaN where there is none.
    returns: Array
    #: As forecast at each row's close for the next return, (T,).
    next_variances: Array
    next_quantiles: Array
    #: For the next return after the last row.
    shortfall: float
    #: Of each step after the last row, (h,).
    variances: Array
    #: The part of those that known events add.
    jump_variances: Array
    #: Of neighbouring returns, where their markets close at different hours.
    autocorrelation: float = 0.0

    def simple(self, returns: Array) -> Array:
        """The model's returns as gains, in fractions of the value."""
        if self.size is None:
            return returns
        return self.size * np.expm1(np.sign(self.size) * returns)

    def annual_volatility(self, variances: Array) -> Array:
        """In percent, from the variances of single rows."""
        return 100 * abs(self.size or 1.0) * np.sqrt(self.periods_per_year * variances)

    def measures(self, horizons: Array) -> dict[str, Array]:
        """The volatility, value at risk and shortfall over each of some numbers of steps."""
        totals = np.cumsum(self.variances)[horizons - 1]
        totals *= 1 + 2 * self.autocorrelation * (horizons - 1) / horizons
        growth = np.zeros(len(horizons))
        if self.variances[0] != 0:  # or it is cash
            growth = np.sqrt(totals / self.variances[0])
        return {
            "volatility": self.annual_volatility(totals / horizons),
            "value_at_risk": self.loss(self.next_quantiles[-1] * growth),
            "expected_shortfall": self.loss(self.shortfall * growth),
        }

    def share_of_jumps(self, horizon: int) -> float:
        """How much of the variance over some steps comes from known events."""
        return float(self.jump_variances[:horizon].sum() / self.variances[:horizon].sum())

    def loss(self, losses: Array) -> Array:
        """The model's losses as fractions of the value."""
        return 0.0 - self.simple(-losses)  # so that none is minus zero

    def rows_before(self, rows: Array) -> Array:
        """The row of the last return before each of some rows."""
        own_rows = np.flatnonzero(~np.isnan(self.returns))
        return own_rows[own_rows.searchsorted(rows) - 1]

    def historical_quantiles(self, level: float) -> Array:
        """What `HistoricalSimulation` forecasts at each row, (T,)."""
        rows = np.flatnonzero(~np.isnan(self.returns))
        quantiles = rolling_quantiles(-self.returns[rows], HistoricalSimulation().window, level)
        return pd.Series(quantiles, rows).reindex(range(len(self.returns))).ffill().to_numpy()

    def with_autocorrelation(self) -> "Position":
        """The same, with that of its standardised returns, less one standard error."""
        deviations = np.sqrt(self.next_variances[:-1])
        standardised = self.returns[1:] / np.where(deviations > 0, deviations, np.nan)
        recent = standardised[~np.isnan(standardised)][-_AUTOCORRELATION_ROWS:]
        if not recent.any():
            return self
        found = recent[1:] @ recent[:-1] / (recent @ recent)
        believed = float(np.sign(found) * max(abs(found) - 1 / np.sqrt(len(recent)), 0))
        return replace(self, autocorrelation=max(believed, _LOWEST_AUTOCORRELATION))


def forecast_positions(
    history: AssetHistory, size: float | None, horizon: int, level: float
) -> list[Position]:
    """Each series of a history, as a position of one `size`."""
    model = PretrainedVolatility()
    rows = np.arange(history.last_row + 1)
    model._warn_of_limits(history, rows[-1:])
    past = model._totals_after(history, rows, 1, [level])
    variances = model._variances_after(history, rows[-1:], horizon)[:, 0]
    of_jumps = jump_variances(history, rows[-1:], horizon)[:, 0]
    positions = []
    for series, returns in enumerate(history.real_table().values.T):
        position = Position(
            size=size,
            periods_per_year=float(history.periods_per_year[series]),
            returns=returns,
            next_variances=past.variance[series],
            next_quantiles=past.value_at_risk[series, :, 0],
            shortfall=float(past.expected_shortfall[series, -1, 0]),
            variances=variances[series],
            jump_variances=of_jumps[series],
        )
        positions.append(position)
    return positions

"""Each asset's figures on its own, after its own last close: n assets and h horizons."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm.risk._portfolio.scenarios.joint import Scenarios
from skdfm.risk._portfolio.scenarios.kernel import annual_volatility, tail_means
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._typing import Array


@dataclass(frozen=True)
class AssetsAlone:
    """All have a row for each asset and horizon, one asset after another."""

    origins: pd.Index
    dates: pd.Index
    #: The volatility, value at risk and shortfall of a long position and of a short one, (nh, 3).
    long: Array
    short: Array

    @classmethod
    def of(
        cls,
        own: OwnForecasts,
        origins: list[Any],
        futures: list[pd.Index],
        horizons: Sequence[int],
        level: float,
    ) -> Self:
        """From the date of each asset's last close, and those of its next ones."""
        marginals = own.marginals(own.history.last_row)
        long = []
        short = []
        for horizon in horizons:
            variances = own.coming.total[:horizon].sum(axis=0)
            returns = Scenarios.scale(marginals, variances, horizon * own.interest[-1]).returns
            volatility = annual_volatility(variances / horizon, own.history.periods_per_year)
            long.append(np.column_stack([volatility, *tail_means(returns, level)]))
            short.append(np.column_stack([volatility, *tail_means(-returns, level)]))
        first, *others = [dates[np.array(horizons) - 1] for dates in futures]
        return cls(
            origins=pd.Index(origins).repeat(len(horizons)),
            dates=first.append(others),
            long=by_series(long),
            short=by_series(short),
        )

    def take(self, assets: Array, n_horizons: int) -> Self:
        """The rows of the assets at some positions."""
        rows = np.arange(len(self.long)).reshape(-1, n_horizons)[assets].ravel()
        return type(self)(self.origins[rows], self.dates[rows], self.long[rows], self.short[rows])

    def and_then(self, others: Self) -> Self:
        """With more assets' rows."""
        return type(self)(
            origins=self.origins.append(others.origins),
            dates=self.dates.append(others.dates),
            long=np.vstack([self.long, others.long]),
            short=np.vstack([self.short, others.short]),
        )


def by_series(by_horizon: list[Array]) -> Array:
    """Some series' rows for each horizon, as a table has them: one series after another."""
    return np.concatenate(np.stack(by_horizon, axis=1))

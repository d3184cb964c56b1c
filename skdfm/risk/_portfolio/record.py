"""How the value at risk for the next row has done, beside historical simulation's."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from skdfm._data.pretraining import TRAINING_END
from skdfm._data.returns import PORTFOLIO
from skdfm._time.dates import Dates
from skdfm.risk._check_kernel import run_checks
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.past import PastRisk, past_of_portfolio, pasts_of_holdings
from skdfm.risk._portfolio.scenarios.joint import JointModel
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings
from skdfm.volatility import HistoricalSimulation
from skdfm.volatility._baselines import rolling_quantiles

MODEL = "skdfm"
RIVAL = "historical simulation"
_COLUMNS = [
    "observations",
    "breaches",
    "expected",
    "kupiec_pvalue",
    "christoffersen_pvalue",
    "zone",
    "pinball_loss",
]


@dataclass(frozen=True)
class Record:
    """The past forecasts of each holding and of any portfolio, and their tests."""

    pasts: dict[Hashable, PastRisk]
    checks: pd.DataFrame
    notes: list[Note]

    @classmethod
    def of(cls, exposures: Exposures, progress: Any) -> Self:
        """From the holdings alone, as if nothing else had prices."""
        model = exposures.model
        own = _own_forecasts(exposures)
        weights = np.array(list(exposures.holdings.values()))
        notes: list[Note] = []
        first_row = _first_fair_row(own.history.table.dates, notes)
        pasts = pasts_of_holdings(own, np.sign(weights), model.level, first_row, progress)
        if exposures.portfolio is not None and not own.is_cash.all():
            past = past_of_portfolio(JointModel.of(own), weights, model.level, first_row, progress)
            notes += past.notes
            pasts[PORTFOLIO] = past
        return cls(pasts, _check_records(pasts, model.level, notes), notes)


def _own_forecasts(exposures: Exposures) -> OwnForecasts:
    """The model's, unless a trade has changed what is held."""
    model = exposures.model
    names = list(exposures.holdings)
    if names == list(model.own.history.table.columns):
        return model.own
    with gather_warnings():  # the model has had the same
        return OwnForecasts.fit(model.universe.take_with_events(names), 1)


def _first_fair_row(dates: Dates | None, notes: list[Note]) -> int:
    """The first row that the model has not learned from, if a year follows it. Or else 0."""
    if dates is None:
        return 0
    days = dates.clock.astype("datetime64[us]").astype("datetime64[D]")
    end = np.datetime64(TRAINING_END)
    if days[-1] > end + 365:
        return int(days.searchsorted(end, "right"))
    if days[0] <= end:
        text = (
            f"The model learned from public prices up to {TRAINING_END}, so its record before "
            "then may be too good."
        )
        notes.append(Note(text))
    return 0


def _check_records(
    pasts: dict[Hashable, PastRisk], level: float, notes: list[Note]
) -> pd.DataFrame:
    """The tests of both models, for each series that has any row to score."""
    checks = []
    tested = []
    for name, past in pasts.items():
        if not past.is_scored.any():
            continue
        tested.append(name)
        forecasts = {MODEL: past.value_at_risk, RIVAL: _historical_simulation(past.returns, level)}
        losses = -past.returns[past.is_scored]
        for model, value_at_risk in forecasts.items():
            found = run_checks(losses, value_at_risk[past.is_scored], None, level)
            checks.append(found)
            if model == MODEL and found["zone"] == "red":
                text = (
                    f"{name}: the value at risk is in Basel's red zone. Lately it was breached "
                    "far more often than it should be, so the risk may be understated."
                )
                notes.append(doubt(text))
    # From its codes, since pandas would take a name such as ("Close", "SPY") apart.
    levels = [pd.Index(tested, tupleize_cols=False), [MODEL, RIVAL]]
    codes = np.divmod(np.arange(len(checks)), 2)
    index = pd.MultiIndex(levels, codes, names=["series", "model"])
    return pd.DataFrame(checks, index, _COLUMNS)


def _historical_simulation(returns: Array, level: float) -> Array:
    """What `HistoricalSimulation` forecast for each return."""
    quantiles = rolling_quantiles(-returns, HistoricalSimulation().window, level)
    return np.append(np.nan, quantiles[:-1])

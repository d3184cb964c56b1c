"""How the value at risk for the next row has done, beside historical simulation's."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from skdfm._data.pretraining import TRAINING_END
from skdfm._time.dates import Dates
from skdfm.risk._check_kernel import run_checks
from skdfm.risk._portfolio.scenarios.kernel import revalue
from skdfm.risk._portfolio.scenarios.own import OwnForecasts
from skdfm.utils._notes import Note, doubt
from skdfm.utils._typing import Array
from skdfm.volatility import HistoricalSimulation
from skdfm.volatility._baselines import rolling_quantiles
from skdfm.volatility._pretrained.learned import learned_for
from skdfm.volatility._pretrained.tail_kernel import tail_measures

MODEL = "skdfm"
RIVAL = "historical simulation"
#: A forecast is scored once it rests on this many returns: a year's, or else half of them all.
_ENOUGH_RETURNS = 250
FEWEST_RETURNS = 20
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
class PastRisk:
    """A position's simple returns, and what was forecast for each at the close before."""

    #: The positions of the returns among the holdings' rows. All else has the same length.
    rows: Array
    returns: Array
    volatility: Array
    value_at_risk: Array
    is_scored: Array

    def rival_value_at_risk(self, level: float) -> Array:
        """What `HistoricalSimulation` forecast for each return."""
        quantiles = rolling_quantiles(-self.returns, HistoricalSimulation().window, level)
        return np.append(np.nan, quantiles[:-1])

    def to_frame(self, labels: pd.Index) -> pd.DataFrame:
        """The rows that are scored."""
        scored = np.flatnonzero(self.is_scored)
        columns = {
            "origin": labels[self.rows[scored - 1]],
            "return": self.returns[scored],
            "volatility": self.volatility[scored],
            "value_at_risk": self.value_at_risk[scored],
        }
        return pd.DataFrame(columns, labels[self.rows[scored]].rename("date"))


def first_fair_row(dates: Dates | None, notes: list[Note]) -> int:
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


def scored_rows(rows: Array, first_row: int) -> Array:
    """Which of a series' rows have enough before them to be held against a forecast."""
    n_before = max(min(_ENOUGH_RETURNS, len(rows) // 2), FEWEST_RETURNS)
    return (np.arange(len(rows)) >= n_before) & (rows >= first_row)


def past_of_holding(
    own: OwnForecasts, column: int, side: float, level: float, first_row: int
) -> PastRisk:
    """One holding alone, on its own dates and on its own side of the market."""
    returns = own.returns[:, column]
    rows = np.flatnonzero(~np.isnan(returns))
    origins = np.maximum(rows - 1, 0)
    periods_per_year = own.history.periods_per_year[column]
    losses = -side * own.scores[None, :, column]
    tail = learned_for(periods_per_year).tail
    quantiles, _ = tail_measures(losses, origins[None], np.array([level]), tail)
    deviations = np.sqrt(own.past.total[origins, column])
    moves = own.interest[origins, column] - side * quantiles.ravel() * deviations
    return PastRisk(
        rows=rows,
        returns=side * np.expm1(returns[rows]),
        volatility=100 * np.sqrt(periods_per_year) * deviations,
        value_at_risk=np.maximum(-side * revalue(moves), 0.0),
        is_scored=scored_rows(rows, first_row) & (deviations > 0),
    )


def check_records(pasts: dict[Hashable, PastRisk], level: float, notes: list[Note]) -> pd.DataFrame:
    """The tests of both models, for each series that has any row to score."""
    checks = []
    tested = []
    for name, past in pasts.items():
        if not past.is_scored.any():
            continue
        tested.append(name)
        forecasts = {MODEL: past.value_at_risk, RIVAL: past.rival_value_at_risk(level)}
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

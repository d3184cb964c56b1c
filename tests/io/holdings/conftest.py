"""A few assets whose last closes are round numbers, and a reader of holdings at those."""

from functools import cache

import pytest

from skdfm.io import load_holdings, load_prices
from tests.prices import make_closes

LAST_CLOSES = {
    "SPY": 500,
    "IEF": 100,
    "AAPL": 200,
    "BRK-B": 400,
    "日経": 1,
    "東証": 1,
    "CL": 90,
    "BAL": 60,
    "BA": 180,
    "ES=F": 5000,
    "ESU4": 5000,
    "INFY.NS": 1500,
    "7203.T": 3000,
    "SHEL.L": 2500,
    "VUSA.L": 80,
}
LAST_RATES = {"JPY=X": 150, "EURUSD=X": 1.25, "GBPUSD=X": 1.6}


def closes_ending_at(last_closes):
    """They end on Friday, 2024-06-28."""
    closes = make_closes(list(last_closes), n_rows=130)
    return closes / closes.iloc[-1] * list(last_closes.values())


CLOSES = closes_ending_at(LAST_CLOSES | LAST_RATES)


@cache
def usual_prices(with_rates=False):
    return load_prices(CLOSES if with_rates else CLOSES[list(LAST_CLOSES)])


def values_of(holdings):
    return holdings.table.groupby("series")["value"].sum().to_dict()


def weights_of(holdings):
    assets = holdings.table[holdings.table["kind"] != "cash"]
    return assets.groupby("series")["weight"].sum().to_dict()


@pytest.fixture
def read(save):
    def read(text, prices=None, name="holdings.csv", rates=False, **options):
        prices = usual_prices(rates) if prices is None else prices
        return load_holdings(save(text, name), prices, **options)

    return read

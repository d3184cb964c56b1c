"""Many days' chains, from files to curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, read_chains
from skdfm.term_structure import (
    TwoFactorTermStructure,
    curves_from_chains,
    volatility_index,
)
from tests.term_structure.chains import ASOF, RATE, make_chain

TIMES = [ASOF + pd.Timedelta(days=n) for n in range(3)]
EXPIRIES = pd.to_datetime(["2024-03-22", "2024-04-19", "2024-05-17", "2024-07-19"])
EXPIRIES += pd.Timedelta(hours=16)
#: Days × expiries.
VOLATILITIES = np.outer([1, 1.1, 1.2], [0.18, 0.2, 0.21, 0.22])
CHAINS = {
    time: make_chain(dict(zip(EXPIRIES, row, strict=True)), np.arange(40, 250, 0.5), asof=time)
    for time, row in zip(TIMES, VOLATILITIES, strict=True)
}
LONG = pd.concat([chain.assign(quote_time=time) for time, chain in CHAINS.items()])
DAYS = [30, 60, 90]


def by_hand(day, target, near, far):
    days = (EXPIRIES - TIMES[day]).days
    totals = days * VOLATILITIES[day] ** 2
    share = (target - days[near]) / (days[far] - days[near])
    return 100 * np.sqrt(((1 - share) * totals[near] + share * totals[far]) / target)


EXPECTED = [[by_hand(day, DAYS[k], k, k + 1) for k in range(3)] for day in range(3)]


@pytest.mark.parametrize(
    "chains", [CHAINS, LONG, [(chain, time) for time, chain in CHAINS.items()][::-1]]
)
def test_total_variance_is_interpolated_and_the_curves_suit_a_transformer(chains):
    curves = curves_from_chains(chains, RATE, days=DAYS)
    assert_allclose(curves, EXPECTED, rtol=1e-3)
    assert curves.index.tolist() == [time.normalize() for time in TIMES]
    assert TwoFactorTermStructure("lz").fit(curves).maturities_.tolist() == DAYS


def test_an_expiry_without_usable_quotes_gives_way_to_the_next():
    chain = CHAINS[ASOF]
    is_lost = (chain["expiration"] == EXPIRIES[1]) & (chain["strike"] > 101)
    with pytest.warns(DataWarning, match="1 day are in doubt.*An expiry is left out"):
        curves = curves_from_chains((chain[~is_lost], ASOF), RATE, days=[30])
    assert curves.iloc[0, 0] == pytest.approx(by_hand(0, 30, 0, 2), rel=1e-3)


def test_nothing_is_extrapolated():
    with pytest.warns(DataWarning, match="both sides: 180 days"):
        curves = curves_from_chains(CHAINS, RATE, days=[30, 136, 180])
    assert curves[136].isna().tolist() == [False, False, True]
    with pytest.raises(ValueError, match="No chain has usable expiries"):
        curves_from_chains(CHAINS, RATE, days=[180])


def test_a_day_takes_the_last_zero_curve_up_to_it():
    rates = pd.DataFrame({200: [0.08, 0.5], 0: [0.02, 0.5]}, pd.to_datetime(["2024-03", "2024-04"]))
    by_expiry = 0.02 + 0.06 * (EXPIRIES - ASOF).days / 200
    expected = volatility_index(CHAINS[ASOF], ASOF, by_expiry, days=90)
    assert curves_from_chains(CHAINS, rates, days=[90]).iloc[0, 0] == pytest.approx(expected)
    flat = volatility_index(CHAINS[ASOF], ASOF, 0.08, days=90)
    assert curves_from_chains(CHAINS, rates[200], days=[90]).iloc[0, 0] == pytest.approx(flat)
    with pytest.raises(ValueError, match="chain of 2024-03-04: `rate` has no value up to"):
        curves_from_chains(CHAINS, rates[1:], days=[90])


def test_two_chains_of_one_day_are_refused():
    with pytest.raises(ValueError, match="Two chains are of 2024-03-04"):
        curves_from_chains([(CHAINS[ASOF], ASOF)] * 2, RATE, days=DAYS)


@pytest.mark.parametrize("by", ["quote_time", "expiration", "option_type"])
def test_files_may_be_cut_by_day_or_across_the_days(tmp_path, by):
    for number, (_, rows) in enumerate(LONG.groupby(by)):
        rows.to_csv(tmp_path / f"{number}.csv", index=False)
    chains = read_chains(tmp_path)
    assert list(chains) == TIMES
    assert_allclose(curves_from_chains(chains, RATE, days=DAYS), EXPECTED, rtol=1e-3)


def test_a_file_without_the_time_of_its_quotes_is_named(tmp_path):
    CHAINS[ASOF].to_csv(tmp_path / "monday.csv", index=False)
    with pytest.raises(ReadError, match="monday.csv.*time of its quotes"):
        read_chains(tmp_path)


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
def test_real_chains_give_the_published_indexes(shared):
    chains = read_chains(sorted((shared / "data/options").glob("spx_chain_*.csv")))
    curves = curves_from_chains(chains, 0.0223, days=[30, 93, 184, 366])
    published = pd.read_csv(shared / "data/daily/vix_term_structure.csv", index_col=0)
    days = curves.index.strftime("%Y-%m-%d")
    assert_allclose(curves, published.loc[days, ["VIX", "VIX3M", "VIX6M", "VIX1Y"]], rtol=0.02)

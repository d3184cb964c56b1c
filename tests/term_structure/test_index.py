import json

import numpy as np
import pandas as pd
import pytest

from examples.panels import white_paper_chain
from skdfm.io import read_chain
from skdfm.term_structure import expiry_variance, index_by_expiry, volatility_index
from tests.term_structure.chains import ASOF, RATE, make_chain

NEAR, NEXT = "2024-03-28 16:00", "2024-04-05 16:00"


def blend(near, far, days=(24, 32)):
    return 100 * np.sqrt(np.interp(30, days, np.multiply(days, np.square([near, far]))) / 30)


@pytest.fixture
def chain():
    return make_chain({NEAR: 0.3, NEXT: 0.4})


def test_black_scholes_prices_give_back_their_volatility(chain):
    assert volatility_index(chain, ASOF, RATE) == pytest.approx(blend(0.3, 0.4), abs=0.05)
    terms = index_by_expiry(chain.sample(frac=1, random_state=0), ASOF, RATE)
    assert terms["index"].tolist() == pytest.approx([30, 40], abs=0.05)
    assert volatility_index(chain, ASOF, RATE, days=24) == pytest.approx(terms["index"].iloc[0])
    zoned = ASOF.tz_localize("America/New_York").tz_convert("UTC")
    by_date = {"2024-03-28": RATE, NEXT: RATE}
    assert volatility_index(chain, zoned, by_date) == volatility_index(chain, ASOF, [RATE, RATE])


def test_fridays_holidays_and_mornings():
    others = {"2024-03-22 16:00": 0.6, "2024-04-02 16:00": 0.2, "2024-04-04 16:00": 0.2, NEXT: 0.6}
    chain = make_chain({NEAR: 0.3, "2024-04-05 09:30": 0.4, **others})
    expected = blend(0.3, 0.4, (24, 32 - 6.5 / 24))
    assert volatility_index(chain, ASOF, RATE) == pytest.approx(expected, abs=0.05)
    assert volatility_index(chain, ASOF, RATE, expiries="all") == pytest.approx(20, abs=0.1)
    two = chain[chain["expiration"].dt.day.isin([2, 4])]
    assert volatility_index(two, ASOF, RATE) == pytest.approx(20, abs=0.1)

    settlement = np.where(chain["expiration"].dt.hour < 12, "AM", "pm")
    bare = chain.assign(expiration=chain["expiration"].dt.strftime("%Y-%m-%d"))
    expected = volatility_index(chain, ASOF, RATE)
    assert volatility_index(bare.assign(settlement=settlement), ASOF, RATE) == expected
    with pytest.warns(match="16:00"), pytest.raises(ValueError, match="repeated.*`settlement`"):
        volatility_index(bare, ASOF, RATE)


def test_only_two_consecutive_zero_bids_end_the_strip(chain):
    chain.loc[chain["strike"].isin([95, 93, 90, 89]), "bid"] = np.nan
    with pytest.warns(match="strip stops at the 91 put"):
        term = expiry_variance(chain, ASOF, RATE, expiration="2024-03-28", trust=True)
    table = term.contributions
    assert table.index[:4].tolist() == [91, 92, 94, 96]
    assert table["interval"].iloc[:4].tolist() == [1, 1.5, 2, 1.5]
    assert (term.k0, table.loc[100, "option_type"]) == (100, "both")
    correction = (term.forward / 100 - 1) ** 2 * 365 / 24
    assert table["contribution"].sum() - correction == pytest.approx(term.variance)


def test_the_papers_filters(chain):
    chain.loc[(chain["strike"] == 98) & (chain["option_type"] == "put"), ["bid", "ask"]] = 99
    table = expiry_variance(chain, ASOF, RATE, expiration=NEAR, filters=True).contributions
    assert table["price"].min() >= 0.5 and 98 not in table.index
    wide = make_chain({"2024-03-08 16:00": 0.3, NEAR: 0.3, "2025-06-20 16:00": 0.3})
    assert index_by_expiry(wide, ASOF, RATE, filters=True)["days"].tolist() == [24]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c[c["strike"].between(100, 101)], "Too few strikes for 2024-03-28"),
        (lambda c: c.assign(bid=0.0), "Too few strikes"),
        (lambda c: c.assign(bid=c["bid"] + (c["strike"] == 90)), "90 put.*crossed"),
        (lambda c: c.assign(ask=np.nan), "incomplete quote"),
        (lambda c: c[c["expiration"] == NEAR], "No two expiries bracket 30 days"),
        (lambda c: c.drop(columns="ask"), "lacks ask"),
        (lambda c: c.assign(option_type="future"), "'call' or 'put'"),
    ],
)
def test_bad_chains(chain, change, message):
    with pytest.raises(ValueError, match=message):
        volatility_index(change(chain), ASOF, RATE)


def test_a_negative_variance_and_a_rate_in_percent(chain):
    with pytest.raises(ValueError, match="0.05 for 5%"):
        volatility_index(chain, ASOF, 5)
    sparse = chain[chain["strike"].isin([49, 50, 101, 102])].copy()
    sparse.loc[sparse["strike"] < 60, ["bid", "ask"]] = 0.01
    sparse.loc[(sparse["strike"] < 60) & (sparse["option_type"] == "put"), ["bid", "ask"]] = 5
    with pytest.raises(ValueError, match="blended variance is negative"):
        volatility_index(sparse, ASOF, RATE, trust=True)


def test_the_white_paper(shared):
    chain, rates = white_paper_chain(ASOF)
    assert volatility_index(chain, ASOF, rates) == pytest.approx(13.685821, abs=5e-7)


@pytest.mark.parametrize("day", ["2018-10-15", "2018-10-17"])
def test_real_chains_come_close_to_cboes_close(shared, day):
    path = shared / f"data/options/spx_chain_{day}.csv"
    facts = json.loads(path.with_suffix(".json").read_text())
    chain = pd.read_csv(path)
    index = volatility_index(chain, facts["quote_time"], facts["rates"]["near"])
    assert index == pytest.approx(facts["published_vix"], abs=0.05)
    # The reference counts to 16:00 on 2018-11-23, which was a half day.
    chain["expiration"] = chain["expiration"].replace("2018-11-23", "2018-11-23 16:00")
    as_reference = volatility_index(chain, facts["quote_time"], facts["rates"]["near"])
    assert as_reference == pytest.approx(facts["reproduced"]["vix"], abs=1e-5)
    assert volatility_index(*read_chain(path), facts["rates"]["near"]) == pytest.approx(index)

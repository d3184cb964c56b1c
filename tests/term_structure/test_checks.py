"""Cboe's rules for bad quotes and for times, and the checks that a chain makes on itself."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

from skdfm.exceptions import DataWarning
from skdfm.term_structure import expiry_variance, index_by_expiry, volatility_index
from tests.term_structure.chains import ASOF, RATE, make_chain

NEAR, NEXT = "2024-03-28 16:00", "2024-04-05 16:00"  # the clocks change on 10 March
CHAIN = make_chain({NEAR: 0.3, NEXT: 0.4})
INDEX = volatility_index(CHAIN, ASOF, RATE)
NEW_YORK = "America/New_York"


def changed(kind, strikes, chain=CHAIN, **values):
    chain = chain.copy()
    rows = (chain["option_type"] == kind) & chain["strike"].isin(strikes)
    for name, value in values.items():
        chain.loc[rows, name] = value
    return chain


def without(kind, strikes):
    return CHAIN[~((CHAIN["option_type"] == kind) & CHAIN["strike"].isin(strikes))]


def index_of(chain, asof=ASOF, **settings):
    return volatility_index(chain, asof, RATE, **settings)


def near_term(chain, **settings):
    return expiry_variance(chain, ASOF, RATE, expiration=NEAR, **settings)


def test_null_quotes_are_removed_before_the_walk():
    nulls = changed("put", [95, 94], bid=np.nan, ask=np.nan)
    assert index_of(nulls) == index_of(without("put", [95, 94]))
    assert index_of(nulls) == pytest.approx(INDEX, abs=0.1)


def test_a_zero_ask_is_left_out_and_counts_toward_the_stop():
    assert index_of(changed("put", [80], ask=0)) == index_of(without("put", [80]))
    twice = changed("put", [79], changed("put", [80], ask=0), bid=0)
    assert near_term(twice).contributions.index[0] == 81


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("blank", [np.nan, 0])
def test_no_quote_at_k0_is_refused(kind, blank):
    with pytest.raises(ValueError, match=f"100 {kind} of 2024-03-28.*no quote.*K0"):
        index_of(changed(kind, [100], bid=blank, ask=blank))


def test_of_two_strikes_that_tie_the_lower_is_at_the_money():
    # Rounding makes the lower strike's difference the larger one.
    chain = CHAIN
    for kind, strike, price in (
        ("call", 100, 3.7),
        ("put", 100, 3.2 - 1e-14),
        ("call", 101, 2.8),
        ("put", 101, 3.3),
    ):
        chain = changed(kind, [strike], chain, bid=price - 1, ask=price + 1)
    assert near_term(chain).forward == pytest.approx(100 + 0.5 * np.exp(RATE * 24 / 365), abs=1e-9)


@pytest.mark.parametrize("fault", [{"bid": 99}, {"bid": -3}, {"ask": np.nan}, {"ask": np.inf}])
def test_a_bad_quote_stops_the_sum_only_if_it_is_in_it(fault):
    assert index_of(changed("call", [70], **fault)) == INDEX
    with pytest.raises(ValueError, match="The 110 call of 2024-03-28"):
        index_of(changed("call", [110], **fault))


def test_so_does_a_repeated_quote():
    is_call = CHAIN["option_type"] == "call"
    assert index_of(pd.concat([CHAIN, CHAIN[is_call & (CHAIN["strike"] == 70)]])) == INDEX
    with pytest.raises(ValueError, match="110 call.*repeated"):
        index_of(pd.concat([CHAIN, CHAIN[is_call & (CHAIN["strike"] == 110)]]))


def test_a_chain_needs_both_kinds_and_names_the_row_of_a_blank_strike():
    with pytest.raises(ValueError, match="has no puts"):
        index_of(CHAIN[CHAIN["option_type"] == "call"])
    with pytest.raises(ValueError, match="row 10 has nan"):
        index_of(changed("call", [50], strike=np.nan))


def test_parity_shows_the_units():
    with pytest.warns(DataWarning, match="strikes are 1,000 times"):
        term = near_term(CHAIN.assign(strike=1000 * CHAIN["strike"]))
    assert (term.k0, term.index) == (100, pytest.approx(near_term(CHAIN).index))
    in_cents = CHAIN.assign(bid=100 * CHAIN["bid"], ask=100 * CHAIN["ask"])
    with pytest.warns(DataWarning, match="premiums are 100 times"):
        assert index_of(in_cents) == pytest.approx(INDEX)
    # The underlying is at 100.3, so these look much like strikes in hundredths too.
    in_coin = CHAIN.assign(bid=CHAIN["bid"] / 100.3, ask=CHAIN["ask"] / 100.3)
    with pytest.warns(DataWarning, match="premiums are in coin") as caught:
        assert index_of(in_coin) == pytest.approx(INDEX)
    assert len(caught) == 1


def test_units_that_parity_cannot_name_and_swapped_sides_are_refused():
    by_lot = CHAIN.assign(bid=75 * CHAIN["bid"], ask=75 * CHAIN["ask"])
    with pytest.raises(ValueError, match="parity fails.*falls by 74"):
        index_of(by_lot)
    swapped = CHAIN.assign(option_type=CHAIN["option_type"].map({"call": "put", "put": "call"}))
    with pytest.raises(ValueError, match="swapped"):
        index_of(swapped)


@pytest.mark.parametrize(("lowest", "highest"), [(97, 104), (90, 249), (40, 108)])
def test_a_strip_that_stops_short_says_how_much_it_loses(lowest, highest):
    with pytest.warns(DataWarning, match="strip stops at") as caught:
        term = near_term(CHAIN[CHAIN["strike"].between(lowest, highest)], trust=True)
    message = str(caught[0].message)
    loss = float(re.search(r"too low by about (\S+)", message)[1])
    assert loss == pytest.approx(near_term(CHAIN).index - term.index, rel=0.1)
    assert (f"{lowest} put" in message) == (lowest > 40)
    assert (f"{highest} call" in message) == (highest < 249)


def test_so_does_one_that_two_zero_bids_cut_or_that_has_a_hole():
    with pytest.raises(ValueError, match="strip stops at the 96 put"):
        index_of(changed("put", [95, 94], bid=0, ask=0))
    with pytest.warns(DataWarning, match="no quote between 83 and 99") as caught:
        term = near_term(without("put", range(84, 99)), trust=True)
    excess = float(re.search(r"too high by about (\S+)", str(caught[0].message))[1])
    assert excess == pytest.approx(term.index - 30, rel=0.3)


@pytest.mark.parametrize(
    ("kind", "strike", "factor", "rule"),
    [
        ("call", 110, 25, "monotonicity"),
        ("put", 92, 0.1, "monotonicity"),
        ("put", 96, 1.1, "convexity"),
    ],
)
def test_prices_that_contradict_each_other_beyond_their_spreads(kind, strike, factor, rule):
    is_wrong = (CHAIN["option_type"] == kind) & (CHAIN["strike"] == strike)
    prices = CHAIN["bid"] * np.where(is_wrong, factor, 1)
    with pytest.warns(DataWarning, match=f"{kind}s' prices break {rule}.*(9[126]|110)"):
        near_term(CHAIN.assign(bid=prices, ask=prices), trust=True)
    with pytest.warns(DataWarning, match=f"left out the {strike} {kind},"):
        mended = near_term(CHAIN.assign(bid=prices, ask=prices))
    assert mended.index == near_term(CHAIN[~is_wrong]).index == pytest.approx(30, abs=0.1)
    if rule == "convexity":  # the same mids pass within wide spreads, as do prices in cents
        near_term(CHAIN.assign(bid=0.9 * prices, ask=1.1 * prices))
        near_term(CHAIN.round({"bid": 2, "ask": 2}))


def test_a_stale_pair_that_moves_the_forward_level_is_doubted():
    call = CHAIN.query("strike == 104 and option_type == 'call'")["bid"].iloc[0]
    stale = changed("put", [104], bid=call, ask=call)
    with pytest.warns(DataWarning) as caught:
        near_term(stale, trust=True)
    assert "forward level at 104, and the others at 100.63" in str(caught[0].message)
    with pytest.warns(DataWarning, match="left out the 104 call, the 104 put"):
        assert near_term(stale).index == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        (CHAIN[CHAIN["strike"].between(97, 104)], "strip stops"),
        (without("put", range(80, 99)), "far apart"),
        (changed("call", [104, 108, 112, 116, 120], bid=9, ask=9), "prices break"),
    ],
)
def test_an_index_that_would_be_far_off_is_refused_unless_it_is_trusted(chain, cause):
    with pytest.raises(ValueError, match=f"{cause}.*trust=True"):
        index_of(chain)
    with pytest.warns(DataWarning, match=cause):
        assert abs(index_of(chain, trust=True) / INDEX - 1) > 0.04


def test_only_the_expiries_in_the_blend_are_doubted():
    short = make_chain({"2024-05-17 16:00": 0.3}, range(97, 104))
    chain = pd.concat([CHAIN, short])
    assert index_of(chain) == INDEX
    with pytest.warns(DataWarning, match="Expiry 2024-05-17.*strip stops"):
        index_by_expiry(chain, ASOF, RATE)


@pytest.mark.parametrize("asof", ["2024-03-04", date(2024, 3, 4), pd.Timestamp("2024-03-04")])
def test_a_date_alone_is_the_close(asof):
    with pytest.warns(DataWarning, match="16:00 is assumed"):
        assert index_of(CHAIN, asof) == INDEX


def test_an_explicit_time_is_never_moved():
    for asof, hours in (("2024-03-04 00:00", 16), ("2024-03-03 22:00", 18)):
        terms = index_by_expiry(CHAIN, asof, RATE)
        assert terms["days"].iloc[0] == pytest.approx(24 + hours / 24)


@pytest.mark.parametrize("zone", ["UTC", "+09:00", NEW_YORK])
def test_minutes_are_counted_on_the_exchanges_clock(zone):
    instants = CHAIN["expiration"].dt.tz_localize(NEW_YORK).dt.tz_convert(zone)
    asof = ASOF.tz_localize(NEW_YORK).tz_convert("Asia/Tokyo")
    assert index_of(CHAIN.assign(expiration=instants), asof) == INDEX
    assert index_of(CHAIN.assign(expiration=instants.astype(str)), str(asof)) == INDEX


@pytest.mark.parametrize(("asof", "place"), [(ASOF, "New York"), ("2024-03-04 21:00", "UTC")])
def test_a_time_without_a_zone_beside_expiries_in_utc_is_placed_by_its_hour(asof, place):
    instants = CHAIN["expiration"].dt.tz_localize(NEW_YORK).dt.tz_convert("UTC")
    with pytest.warns(DataWarning, match=f"taken as {place} time"):
        assert index_of(CHAIN.assign(expiration=instants), asof) == INDEX


def test_other_exchanges_keep_their_own_clock():
    at_eight = (CHAIN["expiration"] - pd.Timedelta("8h")).dt.tz_localize("UTC")
    assert index_of(CHAIN.assign(expiration=at_eight), "2024-03-04 08:00Z") == INDEX
    assert index_of(CHAIN, "2024-03-04 10:30Z", tz="Asia/Kolkata") == INDEX


@pytest.mark.parametrize(
    ("saturday", "settles"),
    [("2024-03-16", "2024-03-15 09:30"), ("2025-04-19", "2025-04-17 09:30")],
)
def test_options_dated_on_a_saturday_settle_on_the_trading_day_before(saturday, settles):
    chain = make_chain({settles: 0.2}).assign(expiration=saturday, settlement="AM")
    with pytest.warns(DataWarning, match="dated on a Saturday"):
        term = expiry_variance(chain, ASOF, {saturday: RATE}, expiration=saturday)
    assert term.expiration == pd.Timestamp(settles)
    assert term.index == pytest.approx(20, abs=0.15)


@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
@pytest.mark.parametrize(
    ("listed", "settled"),
    [
        (["2024-03-15", "2024-03-16"], ["03-15 09:30", "03-15 16:00"]),  # beside the weekly
        (["2024-03-16", "2024-03-17"], ["03-16 16:00", "03-17 16:00"]),  # a market without rest
    ],
)
def test_a_saturday_beside_other_expiries(listed, settled):
    terms = index_by_expiry(make_chain(dict.fromkeys(listed, 0.3)), ASOF, RATE)
    assert list(terms.index.strftime("%m-%d %H:%M")) == settled


def test_cboes_rules_on_a_real_chain(shared):
    chain = pd.read_csv(shared / "data/options/spx_chain_2018-10-15.csv")
    asof = "2018-10-15 16:15"
    assert len(index_by_expiry(chain, asof, 0.0223)) == 40  # and no warning
    nulls = changed("put", [2600, 2605], chain, bid=np.nan, ask=np.nan)
    assert volatility_index(nulls, asof, 0.0223) == pytest.approx(21.32, abs=0.01)
    no_ask = changed("put", [2000], chain, ask=0)
    assert volatility_index(no_ask, asof, 0.0223) == pytest.approx(21.32, abs=0.01)
    monthly = chain[chain["root"] == "SPX"]
    saturdays = pd.to_datetime(monthly["expiration"]) + pd.Timedelta(days=1)
    with pytest.warns(DataWarning, match="Saturday"):
        index = volatility_index(monthly.assign(expiration=saturdays), asof, 0.0223)
    assert index == pytest.approx(21.10, abs=0.005)


@pytest.mark.parametrize("day", ["2018-10-15", "2018-10-17"])
@pytest.mark.parametrize("reach", [0.02, 0.05, 0.1, 0.15, 0.2])
def test_the_likely_loss_on_a_real_chain_that_is_cut(shared, day, reach):
    chain = pd.read_csv(shared / f"data/options/spx_chain_{day}.csv")
    chain = chain[chain["expiration"] == "2018-11-09"]
    is_near = (chain["strike"] / chain["underlying_price"] - 1).abs() <= reach
    whole = expiry_variance(chain, f"{day} 16:15", 0.0223).index
    with pytest.warns(DataWarning, match="strip stops") as caught:
        cut = expiry_variance(chain[is_near], f"{day} 16:15", 0.0223, trust=True).index
    loss = float(re.search(r"too low by about (\S+)", str(caught[0].message))[1])
    assert 0.45 < loss / (whole - cut) < 0.9

import numpy as np
import pytest

from skdfm.datasets import load_vix, make_chain, make_panel, make_term_structure, make_ticks
from skdfm.intraday import to_curves
from skdfm.term_structure import TwoFactorTermStructure, index_by_expiry, volatility_index


def test_the_vix_sample_is_real_and_whole():
    data = load_vix()
    assert data.X.index.equals(data.y.index)
    assert np.isfinite(data.X).all(axis=None) and np.isfinite(data.y).all(axis=None)
    assert data.y.loc["2018-02-05", "VIX"] == 37.32
    assert data.X.loc["2018-02-05", "SP500"] == pytest.approx(np.log(2648.94 / 2762.13), abs=1e-6)
    assert any("WTI" in note for note in data.notes)


def test_the_simulator_is_seeded_and_its_indexes_match_its_returns():
    data = make_panel(4000, 5, 2, random_state=3)
    assert data.X.equals(make_panel(4000, 5, 2, random_state=3).X)
    assert not data.X.equals(make_panel(4000, 5, 2, random_state=4).X)
    standardised = data.X["asset1"] / (data.y["index1"].shift() / 115 / np.sqrt(252))
    assert standardised.std() == pytest.approx(1, abs=0.05)
    assert data.X["asset0"].abs().autocorr() > 0.05
    assert data.X["asset0"].corr(data.X["asset1"]) > 0.2


@pytest.mark.parametrize("rate", [-0.1, 0.05, 0.25])
@pytest.mark.parametrize("volatility", [0.05, 0.2, 2.0])
def test_every_expiry_of_the_chain_has_the_volatility_asked_for(volatility, rate):
    chain, asof = make_chain(volatility, rate=rate)
    expected = pytest.approx(100 * volatility, rel=0.001)
    assert volatility_index(chain, asof, rate) == expected
    assert index_by_expiry(chain, asof, rate)["index"].tolist() == [expected] * 8


def test_a_volatility_in_percent_is_refused():
    with pytest.raises(ValueError, match="`volatility` must be at least 0.05 and at most 2"):
        make_chain(20)


def test_the_term_structure_gives_back_its_speed_and_its_realized_variance():
    curves, realized = make_term_structure(1000, random_state=0)
    model = TwoFactorTermStructure("lz").fit(curves)
    assert model.kappa_v_ == pytest.approx(4, rel=0.03)
    ratios = 252 * realized / model.transform(curves)["v"]
    assert ratios.mean() == pytest.approx(1, abs=0.05)


def test_the_ticks_are_whole_days_of_a_random_walk():
    ticks = make_ticks(100, random_state=0)
    assert to_curves(ticks).shape == (100, 79)
    assert ticks.index[0].strftime("%H:%M") == "09:30"
    assert np.log(ticks).diff().autocorr() == pytest.approx(0, abs=0.04)


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_the_other_simulators_are_seeded(seed):
    def make_curves(random_state):
        curves, _ = make_term_structure(random_state=random_state)
        return curves

    for make in (make_ticks, make_curves):
        assert make(random_state=seed(1)).equals(make(random_state=seed(1)))
        assert not make(random_state=seed(1)).equals(make(random_state=seed(2)))

import numpy as np
import pytest

from skdfm.datasets import load_vix, make_panel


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

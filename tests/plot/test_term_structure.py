import numpy as np
from numpy.testing import assert_allclose

from skdfm import plot
from skdfm.datasets import make_term_structure
from skdfm.term_structure import TwoFactorTermStructure

CURVES, _ = make_term_structure(100, random_state=0)
MODEL = TwoFactorTermStructure("lz").fit(CURVES)
STATES = MODEL.transform(CURVES)


def test_one_dates_curve_runs_from_its_first_state_toward_its_second(ax):
    fitted, mean = plot.term_structure_curve(MODEL, CURVES, CURVES.index[3], ax=ax).lines
    market, start = ax.collections
    v, m = STATES.iloc[3]
    assert_allclose(market.get_offsets().T, [MODEL.maturities_, CURVES.iloc[3]])
    assert_allclose(start.get_offsets(), [[0, 100 * np.sqrt(v)]])
    assert_allclose(mean.get_ydata(), 100 * np.sqrt(m))

    decay = MODEL.kappa_v_ * fitted.get_xdata()[1:] / 365
    variance = m + (v - m) * (1 - np.exp(-decay)) / decay
    assert_allclose(fitted.get_ydata(), 100 * np.sqrt([v, *variance]))


def test_the_states_are_drawn_as_volatilities(ax):
    drawn = [line.get_ydata() for line in plot.term_structure_states(MODEL, CURVES, ax=ax).lines]
    assert_allclose(drawn, 100 * np.sqrt(STATES.T))

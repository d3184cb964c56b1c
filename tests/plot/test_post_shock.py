import numpy as np
import pytest
from numpy.testing import assert_allclose

from skdfm import plot
from skdfm.post_shock import PostShockForecaster, simulate


def test_the_three_panels_show_the_weights_the_effects_and_the_forecasts():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots(1, 3)
    data = simulate(random_state=0)
    model = PostShockForecaster().fit(data.target, data.donors)
    assert plot.post_shock_figure(model, 2, truth=0.001, ax=axes) is axes

    assert [bar.get_height() for bar in axes[0].patches] == model.weights_.tolist()
    assert [bar.get_height() for bar in axes[1].patches] == model.shock_effects_.tolist()
    fitted, *forecasts, truth = axes[2].lines
    assert_allclose(fitted.get_xydata().T, [np.arange(-59, 1), model.variance_[-60:]])
    assert_allclose([line.get_ydata() for line in forecasts], model.forecast(2).T)
    assert_allclose(truth.get_xydata(), [[1, 0.001]])

"""PretrainedHARForecaster's quantiles, paths and chances, which must agree."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from skdfm import PretrainedHARForecaster
from skdfm.datasets import load_vix
from skdfm.forecasting._pretrained.calibration import _count_independent

VIX = load_vix().y["VIX"]


@pytest.fixture(scope="module")
def one():
    return PretrainedHARForecaster().fit(None, VIX)


@pytest.fixture(scope="module")
def three():
    noise = np.random.default_rng(0).normal(0, 0.05, (len(VIX), 2)).cumsum(axis=0)
    y = pd.DataFrame({"VIX": VIX, "near": VIX * np.exp(noise[:, 0]), "far": np.exp(noise[:, 1])})
    return PretrainedHARForecaster().fit(None, y), y


@pytest.mark.parametrize("event", ["touch", "end"])
def test_the_chances_are_the_shares_of_the_paths(one, event):
    paths = one.sample_paths(22, 8000, random_state=0)[..., 0]
    highs, lows = paths, paths
    if event == "touch":
        highs = np.maximum.accumulate(paths, axis=1)
        lows = np.minimum.accumulate(paths, axis=1)
    above = one.probability(22, above=30, event=event)["VIX"]
    below = one.probability(22, below=20, event=event)["VIX"]
    assert_allclose(above, (highs > 30).mean(axis=0), atol=1e-3)
    assert_allclose(below, (lows < 20).mean(axis=0), atol=1e-3)
    assert above.index.tolist() == list(range(1, 23))


def test_the_chance_of_ending_below_a_quantile_is_its_probability(three):
    model, _ = three
    quantiles = model.forecast_quantiles(22)
    for step in (1, 22):
        for probability in model.quantiles:
            levels = quantiles.loc[step].xs(probability, level="quantile")
            chances = model.probability(step, below=levels, event="end")
            assert_allclose(chances.loc[step], probability, atol=1e-3)


def test_joint_paths_keep_each_indexs_quantiles_and_nearly_its_touches(three):
    model, y = three
    paths = model.sample_paths(22, 8000, random_state=0)
    found = np.quantile(paths, model.quantiles, axis=0).transpose(1, 2, 0).reshape(22, -1)
    assert_allclose(found, model.forecast_quantiles(22), rtol=2e-3)
    limits = 1.2 * y.iloc[-1]
    touched = (paths > limits.to_numpy()).any(axis=1).mean(axis=0)
    assert_allclose(touched, model.probability(22, above=limits).loc[22], atol=0.025)


@pytest.mark.parametrize("step", [1, 22])
def test_indexes_move_together_as_they_have_in_the_past_year(three, step):
    model, y = three
    ends = pd.DataFrame(model.sample_paths(22, 4000, random_state=0)[:, step - 1])
    recent = np.log(y).diff()[-252:].corr("spearman")
    assert recent.loc["VIX", "near"] > 0.7
    assert_allclose(ends.corr("spearman"), recent, atol=0.06)


def test_the_mean_is_that_of_the_paths_and_above_the_median(three):
    model, _ = three
    means = model.forecast_mean(22)
    assert_allclose(means, model.sample_paths(22, 4000, random_state=0).mean(axis=0))
    assert means.loc[22, "VIX"] > 1.01 * model.forecast_quantiles(22).loc[22, ("VIX", 0.5)]
    assert means.columns.equals(model.forecast(22).columns)


def test_a_mean_that_a_few_paths_decide_is_refused():
    with pytest.raises(ValueError, match=r"paths would decide the mean of 'VIX'.*HARForecaster"):
        PretrainedHARForecaster(trust=True).fit(None, VIX**4).forecast_mean(22)


def test_a_seed_fixes_the_paths(one):
    paths = one.sample_paths(5, 7, random_state=1)
    assert paths.shape == (7, 5, 1)
    assert_array_equal(paths, one.sample_paths(9, 7, random_state=1)[:, :5])
    assert not np.allclose(paths, one.sample_paths(5, 7, random_state=2))
    assert one.sample_paths(5, random_state=np.random.RandomState(0)).shape == (1000, 5, 1)


@pytest.mark.parametrize("deviation", [0.005, 0.2])
def test_the_band_learns_the_size_of_a_series_own_errors(deviation):
    bands = []
    for seed in range(8):
        y = np.exp(np.random.default_rng(seed).normal(0, deviation, 1000).cumsum())
        # Further out, the tails keep the learned shape, which is heavier than a normal's.
        model = PretrainedHARForecaster(quantiles=(0.1, 0.9)).fit(None, y)
        bands.append(np.log(model.forecast_quantiles(1).loc[1] / y[-1]) / deviation)
    assert_allclose(np.mean(bands, axis=0), norm.ppf([0.1, 0.9]), atol=0.15)


def test_levels_by_index_give_those_indexes(three):
    model, _ = three
    chances = model.probability(3, above={"far": 1e9, "VIX": 1e-9})
    assert chances.to_dict("list") == {"VIX": [1, 1, 1], "far": [0, 0, 0]}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "exactly one of"),
        ({"above": 30, "below": 10}, "exactly one of"),
        ({"above": -1}, "`above` must be above 0"),
        ({"above": np.nan}, "`above`"),
        ({"above": [20, 30]}, "ask once for each"),
        ({"below": {"VXN": 20}}, "'VXN', which is not among"),
        ({"below": {}}, "is empty"),
        ({"above": 30, "event": "close"}, "`event`"),
    ],
)
def test_a_bad_question_is_refused(one, arguments, words):
    with pytest.raises(ValueError, match=words):
        one.probability(5, **arguments)


def test_the_advised_setting_gives_a_chance_that_goes_on_growing():
    model = PretrainedHARForecaster(max_horizon=63).fit(None, load_vix().y)
    chances = model.probability(63, above=40)["VIX"]
    touched = (model.sample_paths(63, 4000, random_state=0) > 40).any(axis=1)
    assert chances[63] == pytest.approx(touched.mean()) and chances[63] > 1.3 * chances[22]


def test_quantiles_that_would_share_a_column_are_refused_and_none_is_called_q1():
    y = load_vix().y[-63:]
    with pytest.raises(ValueError, match="both would be the column q0.999999"):
        PretrainedHARForecaster(quantiles=(0.9999991, 0.9999992)).fit(None, y)
    table = PretrainedHARForecaster(quantiles=[0.9999999]).fit(None, y).forecast_table(1)
    assert table.columns[-1] == "q0.9999999"


@pytest.mark.parametrize("stride", [1, 3])
def test_thinning_the_origins_loses_no_independent_error_of_a_longer_step(stride):
    rows = np.arange(0, 900, stride)
    counts = _count_independent(np.full((22, 1), len(rows)), rows)
    # So many outcomes of each length fit side by side into 900 rows, if each has an origin.
    expected = [900 / max(step, stride) for step in range(1, 23)]
    assert_allclose(counts[:, 0], expected, rtol=0.005)

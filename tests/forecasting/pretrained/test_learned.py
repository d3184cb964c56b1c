"""The learned numbers: what ships, where it came from, and how it scores."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples import panels
from examples.benchmarks import band_scores
from examples.benchmarks.rivals import NaiveForecaster
from examples.training import pretrain, pretrain_events
from skdfm import PretrainedHARForecaster, backtest
from skdfm._data.pretraining import SPACINGS
from skdfm.forecasting._pooled.events.profile_kernel import LEARNED_FILE
from skdfm.forecasting._pretrained.learned import FOLDER, load_learned
from skdfm.forecasting._pretrained.scale import Conditions, learned_distribution


def test_the_files_are_small_and_plain():
    files = [path for path in FOLDER.iterdir() if path.is_file() and path.suffix != ".py"]
    assert {path.suffix for path in files} == {".json", ".npy"}
    assert sum(path.stat().st_size for path in files) < 1_000_000


def test_conditions_beyond_the_training_range_count_as_its_edge():
    scale = load_learned("daily").scale
    inputs = scale.input_ceilings[None, None] + 5
    conditions = Conditions(
        usual_move=np.array([[0.05]]), inputs=inputs, is_live=np.array([[True]])
    )
    expected = 0.05 * np.exp(scale.upper_coefs[:22] @ scale.input_ceilings)
    assert_allclose(learned_distribution(scale, conditions, 22).upper.ravel(), expected)


@pytest.mark.benchmark
def test_the_script_rebuilds_them_and_reads_nothing_after_2015(shared, tmp_path, monkeypatch):
    read_dated = panels.read_dated

    def with_another_future(name):
        table = read_dated(name)
        table.loc["2016":] *= 3
        return table

    monkeypatch.setattr(pretrain.panels, "read_dated", with_another_future)
    pretrain_events.main(tmp_path / "events.json")
    assert (tmp_path / "events.json").read_text() == LEARNED_FILE.read_text()
    pretrain.main(tmp_path)
    for spacing in SPACINGS:
        shipped, rebuilt = load_learned(spacing), load_learned(spacing, tmp_path)
        assert_allclose(pd.DataFrame(rebuilt.centre), pd.DataFrame(shipped.centre), atol=2e-6)
        for name, values in vars(shipped.scale).items():
            assert_allclose(getattr(rebuilt.scale, name), values, atol=1e-5, err_msg=name)
        assert_allclose(rebuilt.rise.coefs, shipped.rise.coefs, atol=1e-5)
        # The paths are stored with three digits, and rounding may swap two neighbours' ranks.
        assert_allclose(rebuilt.sorted_errors, shipped.sorted_errors, rtol=2e-3, atol=1e-4)
        assert np.isclose(rebuilt.paths, shipped.paths, rtol=2e-3, atol=1e-4).mean() > 0.999


@pytest.mark.filterwarnings("ignore:Left out", "ignore:Where its close")  # real bad prints
@pytest.mark.benchmark
def test_three_months_of_one_index_beat_flat_and_the_naive_band(shared):
    scores = []
    for market in panels.one_index_panel().values():
        # A third of the benchmark's origins, to save time.
        short, whole = (
            list(panels.one_index_cv(market, n).split(market.y))[::3] for n in (63, None)
        )
        result = backtest(PretrainedHARForecaster(), market.X, market.y, short)
        naive = backtest(NaiveForecaster(), market.X, market.y, whole)
        scores.append(band_scores.by_step(result, naive, panels.DAILY_STEPS))
    by_step = sum(scores) / len(scores)
    assert by_step["mse"].mean() < 0.955
    assert by_step["pinball"].mean() < 0.955
    assert by_step["covered"].between(0.87, 0.94).all()


@pytest.mark.benchmark
def test_the_weekly_panel_is_forecast_as_well_as_by_its_own_data_alone(weekly):
    result = backtest(PretrainedHARForecaster(), weekly.X, weekly.y, panels.WEEKLY_CV)
    coverage = result.coverage()
    assert result.relative_loss().item() < 0.775
    assert (coverage["q0.95"] - coverage["q0.05"]).between(0.86, 0.94).all()


@pytest.mark.parametrize("date", ["2018-02-05", "2020-03-16", "2020-03-23", "2024-08-05"])
@pytest.mark.parametrize("window", [63, None])
def test_the_top_is_sane_in_a_crash(shared, date, window):
    vix = panels.vix_since_1990()
    model = PretrainedHARForecaster(window=window).fit(vix.X[:date], vix.y[:date])
    top = model.forecast_quantiles(22).loc[22, ("VIX", 0.95)]
    assert 0.8 < top / vix.y.loc[date, "VIX"] < 2

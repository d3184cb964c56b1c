"""The chances of moves in a backtest."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import brier_score_loss
from sklearn.pipeline import make_pipeline

from skdfm import FlatForecaster, PretrainedHARForecaster, RollingOriginSplit, backtest
from skdfm.datasets import make_panel
from skdfm.exceptions import DataWarning
from skdfm.model_selection import BacktestResult
from tests.rounding import assert_same_table

Y = make_panel(150, 4, 2, random_state=0).y.shift(20 * 364, freq="D")  # after the training data
CV = RollingOriginSplit(30, horizon=4)
MODELS = {"flat": FlatForecaster(), "ours": PretrainedHARForecaster()}


class Says(FlatForecaster):
    def __init__(self, chance=0.5, fails_at=None):
        self.chance = chance
        self.fails_at = fails_at

    def probability(self, horizon, *, above):
        if self.state_.history.n_rows == self.fails_at:
            raise RuntimeError("no answer")
        return np.full((horizon, len(above)), self.chance)


@pytest.fixture(scope="module")
def result():
    return backtest(MODELS, None, Y, CV, moves=[0.1, -0.1])


def test_the_table_holds_what_a_fit_says_and_what_then_happened(result):
    table = result.forecasts
    assert list(table)[-6:-2] == ["p_fall_0.1", "p_rise_0.1", "seen_fall_0.1", "seen_rise_0.1"]
    assert list(table)[-2:] == ["usual_fall_0.1", "usual_rise_0.1"]
    assert table.query("model == 'flat'")["p_rise_0.1"].isna().all()
    for _, row in table.iterrows():
        closes = Y.loc[row["origin"] : row["date"], row["series"]][1:]
        assert row["seen_rise_0.1"] == (closes.max() > 1.1 * row["flat"])
        assert row["seen_fall_0.1"] == (closes.min() < 0.9 * row["flat"])
    model = PretrainedHARForecaster().fit(None, Y[:-4])
    last = Y["index1"].iloc[-5]
    assert_allclose(table["p_rise_0.1"][-4:], model.probability(4, above=1.1 * last)["index1"])
    assert_allclose(table["p_fall_0.1"][-4:], model.probability(4, below=0.9 * last)["index1"])


def test_the_usual_rate_is_that_of_the_outcomes_known_at_the_origin():
    cv = RollingOriginSplit(5, horizon=4, stride=20, window=30)  # it reads beyond the window
    table = backtest(Says(), None, Y, cv, moves=0.1).forecasts
    for row in table.to_dict("records"):
        known = Y.loc[: row["origin"], row["series"]].to_numpy()
        starts = range(len(known) - row["step"])
        rose = [known[t + 1 : t + 1 + row["step"]].max() > 1.1 * known[t] for t in starts]
        assert row["usual_rise_0.1"] == pytest.approx(np.mean(rose))


def test_a_table_of_an_earlier_release_has_no_skill_but_all_else(result):
    table = result.forecasts.drop(columns=["usual_fall_0.1", "usual_rise_0.1"])
    found = BacktestResult.from_frame(table).chances()
    assert found["skill"].isna().all()
    assert_allclose(found.drop(columns="skill"), result.chances().drop(columns="skill"))


def test_a_move_that_never_came_has_no_skill_or_auc():
    scores = backtest(Says(), None, Y, CV, moves=9).chances(by=None).iloc[0]
    assert scores["brier"] == 0.25
    assert scores[["skill", "auc"]].isna().all()


def test_each_index_may_have_moves_of_its_own(result):
    own = backtest(MODELS, None, Y, CV, moves={"index0": 0.1, "index1": [-0.1]}).chances("series")
    assert own.index.tolist() == [("ours", -0.1, "index1"), ("ours", 0.1, "index0")]
    assert_allclose(own, result.chances("series").loc[own.index])
    both = backtest(MODELS, None, Y, CV, moves={"index0": [0.05, 0.1], "index1": 0.1})
    assert both.forecasts["p_rise_0.1"].equals(result.forecasts["p_rise_0.1"])


def test_the_scores_are_scikit_learns(result):
    rows = result.forecasts.query("model == 'ours' and step == 3")
    said, seen = rows["p_rise_0.1"], rows["seen_rise_0.1"]
    skills = []
    areas = []
    for _, own in rows.groupby("series"):
        brier, usual = (
            brier_score_loss(own["seen_rise_0.1"], own[f"{kind}_rise_0.1"])
            for kind in ("p", "usual")
        )
        skills.append(1 - brier / usual)
        rose, did_not = (own["p_rise_0.1"][own["seen_rise_0.1"] == case] for case in (1, 0))
        areas.append(np.mean([(np.sign(p - q) + 1) / 2 for p in rose for q in did_not]))
    expected = [
        said.mean(),
        seen.mean(),
        brier_score_loss(seen, said),
        np.mean(skills),
        np.mean(areas),
    ]
    assert_allclose(result.chances().loc["ours", 0.1, 3], expected)
    assert result.chances(by=None).index.tolist() == [("ours", -0.1), ("ours", 0.1)]


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
def test_changing_the_future_changes_no_chance_or_quantile(wrap):
    other = pd.concat([Y[:135], 1.3 * Y[135:]])
    before, after = (
        backtest(wrap(MODELS["ours"]), y.pct_change(), y, CV, moves=0.1, refit=3).forecasts
        for y in (Y, other)
    )
    early = before["origin"] < Y.index[135]
    assert (
        after[early]
        .filter(regex="^q|^p_|^usual_")
        .equals(before[early].filter(regex="^q|^p_|^usual_"))
    )
    assert not after[early]["seen_rise_0.1"].equals(before[early]["seen_rise_0.1"])


@pytest.mark.slow
def test_workers_and_arrays_change_nothing(result):
    again = backtest(MODELS, None, Y.to_numpy(), CV, moves=[-0.1, 0.1])
    assert_allclose(again.chances()["seen"], result.chances()["seen"])
    again = backtest(MODELS, None, Y, CV, moves=[-0.1, 0.1], n_jobs=2)
    assert_same_table(again.forecasts, result.forecasts)


def test_a_saved_table_keeps_its_chances(result):
    table = pd.read_csv(io.StringIO(result.forecasts.to_csv(index=False)))
    pd.testing.assert_frame_equal(BacktestResult.from_frame(table).chances(), result.chances())
    with pytest.warns(DataWarning, match="nothing in 'seen_rise_0.1'"):
        BacktestResult.from_frame(table.drop(columns="seen_rise_0.1"))
    with pytest.raises(ValueError, match="'p_rise_0.1' must be from 0 to 1"):
        BacktestResult.from_frame(table.assign(**{"p_rise_0.1": 12}))
    table.loc[0, "seen_rise_0.1"] = 1 - table.loc[0, "seen_rise_0.1"]
    with pytest.raises(ValueError, match="disagree on the 'seen_rise_0.1'"):
        BacktestResult.from_frame(table)


def test_a_missing_close_leaves_a_move_unknown_unless_it_was_seen():
    y = pd.DataFrame({"calm": [10, 10, np.nan, 10], "rose": [10, 10, np.nan, 20]})
    table = backtest(Says(), None, y, [([0, 1], [3])], moves=0.2).forecasts
    assert_allclose(table["seen_rise_0.2"], [np.nan, 1])


def test_a_failed_origin_says_what_flat_does():
    with pytest.warns(DataWarning, match="failed at 1 of 30"):
        result = backtest(Says(fails_at=146), None, Y, CV, moves=0.2, on_error="flat")
    assert result.forecasts["p_rise_0.2"][-8:].tolist() == [0.5] * 4 + [0.0] * 4


@pytest.mark.parametrize(
    ("model", "moves", "words"),
    [
        (Says(), 0, "no direction"),
        (Says(), {"VIX": 0.2}, "`moves` names 'VIX'"),
        (Says(), -20, "`moves` must be above -1"),
        (Says(chance=12), 0.2, "chances from 0 to 1"),
        (Says(), None, "pass `moves=0.2`"),
        (FlatForecaster(), 0.2, "with a `probability` method"),
    ],
)
def test_what_cannot_be_scored_is_refused(model, moves, words):
    with pytest.raises(ValueError, match=words):
        backtest(model, None, Y, CV, moves=moves).chances()

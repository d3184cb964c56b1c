import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skdfm import LMDFMFactors, RollingOriginSplit, plot


def test_attribution_over_time_stacks_outward_from_zero(ax):
    dates = pd.to_datetime(["2024-02-01", "2024-01-01"])
    table = pd.DataFrame({"a_b": [1.0, -2], "c": 0.0, "d": [-3.0, -1], "e": [2.0, np.nan]}, dates)
    plot.attribution_over_time(table, ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a b", "d", "e"]
    spans = []
    for area in ax.collections:
        x, heights = area.get_paths()[0].vertices.T
        spans.append([sorted(set(heights[x == end])) for end in (x.min(), x.max())])
    assert spans == [[[-2, 0], [0, 1]], [[-3, -2], [-3, 0]], [[0], [1, 3]]]
    with pytest.raises(ValueError, match="use `attribution_bars`"):
        plot.attribution_over_time(table.T)


def test_the_legend_of_the_bars_leaves_out_a_source_that_is_zero(ax):
    plot.attribution_bars(pd.DataFrame({"a": [1.0, 0], "b": 0.0, "c": [0.0, 1]}), ax=ax)
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["a", "c"]
    assert legend.get_patches()[1].get_facecolor() == ax.patches[-1].get_facecolor()


def test_no_loadings_are_drawn_without_a_factor(X):
    with pytest.raises(ValueError, match="no factor to plot"):
        plot.factor_loadings(LMDFMFactors(0).fit(X))


def test_search_scores_shows_the_best_over_the_other_settings(X, ax):
    grid = {"n_factors": [10, 2], "factor_lags": [1, 2, 3], "window": [30, None]}
    grid = {f"lmdfmfactors__{name}": values for name, values in grid.items()}
    search = GridSearchCV(make_pipeline(LMDFMFactors()), grid, cv=RollingOriginSplit(1))
    with pytest.raises(ValueError, match="after its `fit`"):
        plot.search_scores(search)
    results = search.fit(X).cv_results_
    scores = results["mean_test_score"].reshape(3, 2, 2)  # the names in alphabetical order
    (image,) = plot.search_scores(search, ax=ax).images
    assert_allclose(image.get_array(), scores.max(axis=2).T[::-1])
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("n_factors", "factor_lags")
    (best,) = [text for text in ax.texts if text.get_weight() == "bold"]
    assert float(best.get_text()) == pytest.approx(search.best_score_, rel=1e-3)

    ax.clear()
    (image,) = plot.search_scores(search, columns="lmdfmfactors__window", ax=ax).images
    assert_allclose(image.get_array(), scores.max(axis=0)[::-1])
    assert [label.get_text() for label in ax.get_xticklabels()] == ["30", "None"]
    with pytest.raises(ValueError, match="`rows` must be one of"):
        plot.search_scores(search, rows="sign")

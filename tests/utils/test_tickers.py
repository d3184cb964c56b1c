import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skdfm import VolIndexForecaster
from skdfm.utils._tickers import pair_underlyings


@pytest.mark.parametrize(
    ("index", "underlying"),
    [
        ("VIX", "SPX"),
        ("^VIX", "^GSPC"),
        ("VIXCLS", "SP500"),
        ("vix index", "S&P 500"),
        ("VIX", "spy.us"),
        ("V2TX", "^STOXX50E"),
        ("India VIX", "NIFTY 50"),
        ("Nikkei VI", "^N225"),
        ("OVX", "CL=F"),
    ],
)
def test_known_tickers_pair_themselves(index, underlying):
    assert pair_underlyings(None, [index], ["other", underlying]) == [1]


def test_the_closest_underlying_wins_in_any_order():
    assert pair_underlyings(None, ["VIX"], ["SPY", "SPX"]) == [1]
    assert pair_underlyings(None, ["VIX"], ["SPX", "SPY"]) == [0]


def test_mappings_and_positions():
    assert pair_underlyings(None, ["a", "b"], ["x", "y", "z"]) == [0, 1]
    assert pair_underlyings({"a": "z"}, ["VIX", "a"], ["x", "SPY", "z"]) == [1, 2]
    assert pair_underlyings([2, 2], range(2), range(3)) == [2, 2]


@pytest.mark.parametrize(
    ("mapping", "indexes", "message"),
    [
        (None, ["VXN"], r"no underlying for 'VXN'.*underlyings=\{'VXN': 'SPY'\}"),
        (None, ["VIX", "mine"], "'mine' is not a well-known index.*underlyings="),
        ({"VIX": "SPX"}, ["VIX"], "'SPX', which is not a column of `X`"),
        ({"VIXX": "SPY"}, ["VIX"], "'VIXX', which is not a column of `y`"),
        (None, ["a", "b", "c"], "3 indexes, but `X` has only 2"),
    ],
)
def test_what_cannot_be_paired_is_refused(mapping, indexes, message):
    with pytest.raises(ValueError, match=message):
        pair_underlyings(mapping, indexes, ["SPY", "GLD"])


def test_names_lost_in_a_pipeline_point_to_set_output(X, y):
    X, y = X.rename(columns={"asset4": "SPY"}), y["index0"].rename("VIX")
    pipeline = make_pipeline(StandardScaler(), VolIndexForecaster())
    with pytest.raises(ValueError, match=r'set_output\(transform="pandas"\)'):
        pipeline.fit(X, y)
    assert pipeline.set_output(transform="pandas").fit(X, y)[-1].underlyings_ == {"VIX": "SPY"}

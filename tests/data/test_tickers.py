import pytest
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skdfm import GARCHForecaster, PretrainedHARForecaster, VolIndexForecaster
from skdfm._data.tickers import exchange_of, is_known_index, pair_underlyings
from skdfm.exceptions import DataWarning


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
    assert pair_underlyings(None, ["a", "z"], ["x", "y", "z"]) == [None, 2]
    assert pair_underlyings(None, ["VIX", "mine"], ["GLD", "SPY"]) == [1, None]
    assert pair_underlyings(None, ["a", "b"], range(3)) == [0, 1]
    assert pair_underlyings(None, ["a"], ["7203", "6758"]) == [None]
    assert pair_underlyings({"a": "z"}, ["VIX", "a"], ["x", "SPY", "z"]) == [1, 2]
    assert pair_underlyings([2, 2], range(2), range(3)) == [2, 2]


@pytest.mark.parametrize(
    ("mapping", "indexes", "message"),
    [
        (None, ["VXN"], r"no underlying for 'VXN'.*underlyings=\{'VXN': 'SPY'\}"),
        ({"VIX": "SPY"}, ["VIX", "mine"], "'mine' is not a well-known index.*underlyings="),
        ({"VIX": "SPX"}, ["VIX"], "'SPX', which is not a column of `X`"),
        ({"VIXX": "SPY"}, ["VIX"], "'VIXX', which is not a column of `y`"),
        (None, range(3), "3 indexes, but `X` has only 2"),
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


@pytest.mark.parametrize(
    ("index", "stock", "underlying"),
    [
        ("OVX", "CL", "CL=F"),
        ("VIX", "ES", "ES=F"),
        ("VXN", "NQ", "NQ=F"),
        ("GVZ", "GOLD US Equity", "GC=F"),
        ("GVZ", "gold.us", "XAUUSD"),
    ],
)
def test_a_stock_is_not_taken_for_the_future_or_metal_of_its_name(index, stock, underlying):
    assert pair_underlyings(None, [index], [stock, underlying]) == [1]
    assert pair_underlyings(None, [index], [underlying, stock]) == [0]


def test_a_name_marked_as_an_equity_matches_only_equities():
    with pytest.raises(ValueError, match="no underlying for 'GVZ'"):
        pair_underlyings(None, ["GVZ"], ["GOLD US Equity"])
    assert pair_underlyings(None, ["GVZ"], ["GOLD US Equity", "GLD US Equity"]) == [1]


@pytest.mark.parametrize(
    ("wrap", "name"),
    [
        (TransformedTargetRegressor, "VIX"),
        (lambda model: VotingRegressor([("garch", model)]), "VIX"),
        (lambda model: model, None),
    ],
)
def test_pairing_by_position_beside_a_known_underlying_is_a_warning(wrap, name, X, y):
    X = X.iloc[:, :2].set_axis(["WTI", "SP500"], axis=1)
    y = y["index1"].rename(name)
    with pytest.warns(DataWarning, match="paired by position with 'WTI'.*'SP500'"):
        wrap(GARCHForecaster(dist="normal")).fit(X, y)
    wrap(GARCHForecaster(dist="normal", underlyings=["SP500"])).fit(X, y)
    wrap(GARCHForecaster(dist="normal")).fit(X[["SP500"]], y)


def test_an_empty_mapping_pairs_nothing_by_position(X, y):
    with pytest.raises(ValueError, match="'fear' is not a well-known index.*underlyings="):
        GARCHForecaster(underlyings={}).fit(X, y["index0"].rename("fear"))
    assert pair_underlyings({}, ["VIX"], ["GLD", "SPY"]) == [1]


@pytest.mark.parametrize(
    ("index", "underlying", "exchange"),
    [
        ("VKOSPI", "^KS11", "XKRX"),
        ("^MOVE", "IEF", "XSIF"),
        ("BTC_DVOL", "BTC-USD", None),
        ("V2TX.DE", "^STOXX50E", "XETR"),
        ("^NKVI.OS", "^N225", "XJPX"),
        ("I:VIX", "I:SPX", "XNYS"),
        ("CBOE:VIX", "AMEX:SPY", "XNYS"),
        ("$VIX.X", "$SPX.X", "XNYS"),
        ("VXAPL:INDEXCBOE", "NASDAQ:AAPL", "XNYS"),
        ("ＶＩＸ", "SPY", "XNYS"),
    ],
)
def test_other_markets_and_other_feeds_spellings_are_known(index, underlying, exchange):
    assert pair_underlyings(None, [index], ["other", underlying]) == [1]
    assert exchange_of(index) == exchange


@pytest.mark.parametrize("index", ["VIX", "VKOSPI", "MOVE", "V2TX.DE", "CBOE:VIX"])
def test_no_well_known_index_pairs_by_position(index):
    with pytest.raises(ValueError, match="has no underlying"):
        pair_underlyings(None, [index], ["mine", "other"])


@pytest.mark.parametrize(
    ("index", "namesake"),
    [
        ("Nikkei VI", "NKX US Equity"),
        ("OVX", "NYSE:CL"),
        ("VXAPL", "AAPL.DE"),
        ("VXN", "NASDAQ:INTC"),
    ],
)
def test_another_security_of_the_same_ticker_is_no_underlying(index, namesake):
    with pytest.raises(ValueError, match="has no underlying"):
        pair_underlyings(None, [index], [namesake])


@pytest.mark.parametrize(
    "name", ["MOVE US Equity", "move", "MOVE.SW", "VIXY", "VIX.Low", "VIX:Open"]
)
def test_some_names_only_look_like_an_index(name):
    assert not is_known_index(name)


def test_an_unknown_index_beside_named_columns_has_no_underlying(X, y):
    X = X.iloc[:, :2].set_axis(["bonds", "coin"], axis=1)
    y = y["index1"].rename("coin volatility")
    with pytest.raises(ValueError, match=r"not a well-known index.*`underlyings="):
        GARCHForecaster().fit(X, y)
    assert GARCHForecaster(underlyings={y.name: "coin"}).fit(X, y).underlyings_ == {y.name: "coin"}
    with pytest.warns(DataWarning, match="forecast without one"):
        model = PretrainedHARForecaster().fit(X, y)
    assert_allclose(model.forecast(5), PretrainedHARForecaster().fit(None, y).forecast(5))


@pytest.mark.parametrize(
    ("name", "is_index"),
    [
        *[(name, False) for name in ("RVX.TO", "EVZ.AX", "TSX:RVX", "ASX:EVZ", "OVX.L", "VIX.DE")],
        *[(name, True) for name in ("V2TX.DE", "INDIAVIX.NS", "NSE:INDIAVIX", "VIX.INDX")],
    ],
)
def test_a_share_on_another_exchange_is_no_index(name, is_index):
    assert is_known_index(name) == is_index

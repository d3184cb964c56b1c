"""Prices from which dividends were subtracted."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, load_panel
from tests.market import make_market

MARKET = make_market()
CLOSE = pd.Series(np.linspace(2, 16, len(MARKET)), MARKET.index)
ADJUSTED = CLOSE - np.linspace(4, 0, len(MARKET))


def test_the_cause_is_named_and_they_are_no_underlying(read, save):
    text = ADJUSTED.rename("收盘")[::-1].to_csv()
    with pytest.warns(DataWarning, match="dividends were subtracted.*Download prices"):
        assert_allclose(read(text)["SPY"], ADJUSTED)
    with pytest.raises(ReadError, match="SPY, .* as subtracted dividends.*adjusted by ratio"):
        load_panel(MARKET["VIX"], save(text), underlyings={"VIX": "SPY"})


def test_a_sound_close_is_read_in_their_place_unless_they_are_asked_for(read):
    text = pd.DataFrame({"Close": CLOSE, "Adj Close": ADJUSTED}).to_csv()
    with pytest.warns(DataWarning, match="so 'Close' is read in its place"):
        assert_allclose(read(text)["SPY"], CLOSE)
    with pytest.warns(DataWarning, match="their returns wrong"):
        assert_allclose(read(text, column="Adj Close")["SPY"], ADJUSTED)


def test_in_a_long_table_only_that_series_takes_its_close(read):
    tables = [
        pd.DataFrame({"symbol": name, "Close": CLOSE, "Adj Close": adjusted})
        for name, adjusted in (("A", ADJUSTED), ("B", 0.9 * CLOSE))
    ]
    with pytest.warns(DataWarning, match="read in its place"):
        assert_allclose(read(pd.concat(tables).to_csv()), np.c_[CLOSE, 0.9 * CLOSE])


def test_one_negative_day_or_returns_are_no_such_prices(read):
    oil = CLOSE.mask(CLOSE.index == CLOSE.index[50], -3.0)
    for values in (oil, np.log(MARKET["SPY"]).diff().dropna()):
        assert_allclose(read(values.rename("Close").to_csv())["SPY"], values)

"""Downloaded files to clean series and aligned panels."""

from skdfm._data.panel import Panel
from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.prices import Prices
from skdfm.io._chain.read import read_chain, read_chains
from skdfm.io._errors import ReadError
from skdfm.io._holdings.load import load_holdings
from skdfm.io._panel.load import load_panel
from skdfm.io._prices.load import load_prices
from skdfm.io._series.read import read_series

__all__ = [
    "Holdings",
    "Panel",
    "Prices",
    "ReadError",
    "load_holdings",
    "load_panel",
    "load_prices",
    "read_chain",
    "read_chains",
    "read_series",
]

"""All that the commands use of `io`'s private code: one call for each kind of input.

Each does what a public reader does, and gives its notes too.
"""

from skdfm.io._chain.read import ChainContents, read_chain_with_notes
from skdfm.io._events import read_events
from skdfm.io._forecasts import ForecastFile, number_columns, read_forecast_file
from skdfm.io._formats.source import Spelling, list_files
from skdfm.io._holdings.load import lists_holdings, read_holdings
from skdfm.io._holdings.positions.names import NameBook, describe_unpriced
from skdfm.io._panel.files import read_asof
from skdfm.io._panel.inputs import Closes, Inputs, load_inputs
from skdfm.io._panel.screen import review
from skdfm.io._panel.several import read_files
from skdfm.io._prices.files import PriceFiles, read_price_files
from skdfm.io._series.read import FileContents

__all__ = [
    "ChainContents",
    "Closes",
    "FileContents",
    "ForecastFile",
    "Inputs",
    "NameBook",
    "PriceFiles",
    "Spelling",
    "describe_unpriced",
    "list_files",
    "lists_holdings",
    "load_inputs",
    "number_columns",
    "read_asof",
    "read_chain_with_notes",
    "read_events",
    "read_files",
    "read_forecast_file",
    "read_holdings",
    "read_price_files",
    "review",
]

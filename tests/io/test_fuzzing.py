"""Whatever the bytes, the readers give a sound result or a ReadError."""

import json
import random
import warnings

import numpy as np
import pytest

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, read_chain, read_series
from skdfm.io._cells.symbols import read_symbol
from tests.io.chain import test_read as test_read_chain
from tests.io.formats import test_downloads
from tests.io.series import test_read as test_read_series
from tests.io.series import test_zones

pytestmark = pytest.mark.slow

N_TRIES = 100
PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;".-/:0199eEZ+\0\xff%$([{]}'),
    b"inf",
    "年".encode(),
]

SERIES = {name: text.encode() for name, text in test_read_series.LAYOUTS.items()}
for name, document in test_downloads.DOCUMENTS.items():
    SERIES[f"json {name}"] = json.dumps(document).encode()
SERIES["utc"] = test_zones.in_utc(test_zones.CLOSES[:8], "Europe/Berlin").to_csv().encode()
SERIES["ticks"] = (
    b"time,name,close\n2024-11-03 01:30-04:00,A,1\n2024-11-03 01:00-05:00,A,2\n"
    b"2024-11-03 01:00 EST,B,-999\n2024-11-03 02:00 Europe/Paris,B,0\n"
)
SERIES["no header"] = test_downloads.make_quotes()[list("ohlc")][:5].to_csv(header=False).encode()
SERIES["gbk"] = "日期,代码,收盘价\n2024年1月2日,'000300,1.5\n".encode("gbk")
SERIES["zip"] = test_downloads.zipped({"a.csv": test_read_series.PLAIN})
SERIES["xls"] = test_downloads.make_xls()

CHAINS = {
    name: "\n".join(text.split("\n")[:9]).encode() for name, text in test_read_chain.LAYOUTS.items()
}
CHAINS["json"] = (
    b'[{"option": "BTC-8MAY26-65000-C", "bid": 1, "ask": 2, "timestamp": 1776846000000}]'
)


def mutations(seed, data):
    rng = random.Random(seed)
    for _ in range(N_TRIES):
        mutant = bytearray(data)
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(mutant) + 1)
            other = rng.randrange(len(mutant) + 1)
            new = rng.choice([b"", rng.choice(PIECES), mutant[other : other + rng.randrange(30)]])
            mutant[at : at + rng.choice([0, 1, 1, 8])] = new
        yield bytes(mutant), rng.choice([None, "America/New_York"])


def attempt(reader, path, **options):
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return reader(path, **options)
    except ReadError:
        return None


@pytest.mark.parametrize("layout", SERIES)
def test_series(save, layout):
    for data, tz in mutations(layout, SERIES[layout]):
        table = attempt(read_series, save(data), tz=tz)
        if table is not None:
            assert table.index.is_monotonic_increasing and table.index.is_unique, data
            assert (table.dtypes == "float64").all() and not np.isinf(table).any(axis=None), data


@pytest.mark.parametrize("layout", CHAINS)
def test_chains(save, layout):
    for data, tz in mutations(layout, CHAINS[layout]):
        found = attempt(read_chain, save(data), tz=tz)
        if found is not None:
            chain = found[0]
            assert len(chain) and chain["expiration"].notna().all(), data
            assert (chain["strike"] > 0).all() and chain["option_type"].str.match("(?i)[cp]").all()


@pytest.mark.parametrize(
    "symbol", ["SPY   150102C00120000", "18 Oct 1700.00 (SPXW1815V1700-E)", "BTC-8MAY26-65000-C"]
)
def test_symbols(symbol):
    n_read = 0
    for seed in range(20):
        for data, _ in mutations(seed, symbol.encode()):
            contract = read_symbol(data.decode(errors="replace"))
            if contract is not None:
                assert 0 < contract.strike < np.inf and contract.option_type in ("call", "put")
                n_read += 1
    assert n_read > 20

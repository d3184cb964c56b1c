"""Oversized inputs. The limits are lowered here; the benchmark meets the real ones."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from skdfm import DFVCMVolatility, FlatForecaster, LMDFMFactors, PretrainedHARForecaster
from skdfm.io import ReadError, read_chain
from skdfm.io._formats import grid, limits, source, text
from tests.io.formats.test_downloads import RECORDS, zipped
from tests.io.series.test_read import PLAIN


def test_rows_and_columns_are_counted_before_any_line_is_split(read, save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    monkeypatch.setattr(limits, "MAX_COLUMNS", 100)
    monkeypatch.setattr(text, "_split_row", None)
    with pytest.raises(ReadError, match="limit of 100 rows, with 120"):
        read(gzip.compress(PLAIN.encode() * 30))
    with pytest.raises(ReadError, match="limit of 100 columns, with 501"):
        read_chain(save("," * 500))


def test_a_long_table_that_would_be_mostly_empty(read):
    days = pd.date_range("1950-01-01", periods=15_000).astype(str)
    content = "date,ticker,close\n" + "".join(f"{day},T{k},1\n" for k, day in enumerate(days))
    with pytest.raises(
        ReadError, match=r"limit of 200,000,000 cells \(15,000 dates × 15,000 series"
    ):
        read(content)


def test_json_and_archives_have_limits_too(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_JSON_VALUES", 10)
    with pytest.raises(ReadError, match="limit of 10 values"):
        read(json.dumps(RECORDS))
    monkeypatch.setattr(limits, "MAX_BYTES", 500)
    with pytest.raises(ReadError, match="over the size limit"):
        read(zipped({"a.csv": PLAIN * 20}))


def test_a_machine_with_less_memory_gets_one_line_too(read, monkeypatch):
    def run_out(_):
        raise MemoryError

    monkeypatch.setattr(source, "split_text", run_out)
    with pytest.raises(ReadError, match="SPY.csv: it is too large for.*memory"):
        read(PLAIN)


def test_a_very_wide_table(read, monkeypatch):
    monkeypatch.setattr(grid, "_VERY_MANY_COLUMNS", 100)
    values = np.random.default_rng(0).integers(1, 999, (60, 1000)) / 4
    values[3, 5] = np.nan
    table = pd.DataFrame(values, pd.bdate_range("2024-01-02", periods=60)).add_prefix("S")
    np.testing.assert_array_equal(read(table.to_csv()), values)


def test_a_forecast_that_cannot_be_held_is_refused_with_its_size(X, y):
    model = PretrainedHARForecaster().fit(X, y)
    for forecast in (
        FlatForecaster().fit(X, y).forecast,
        model.forecast_quantiles,
        model.forecast_table,
        LMDFMFactors().fit(X).forecast,
    ):
        with pytest.raises(ValueError, match=r"1,000,000,000 steps has .* GB.*at most 100,000,000"):
            forecast(10**9)
    with pytest.raises(ValueError, match="GB, over the limit of the memory. Lower `n_paths`"):
        model.sample_paths(22, 10**14)


def test_so_is_a_covariance(X, monkeypatch):
    model = DFVCMVolatility().fit(X)
    allocate = np.empty

    def with_little_memory(shape, *args, **kwargs):
        if np.prod(shape) > 50 * X.shape[1] ** 2 - 1:
            raise MemoryError
        return allocate(shape, *args, **kwargs)

    monkeypatch.setattr(np, "empty", with_little_memory)
    n = X.shape[1]
    with pytest.raises(ValueError, match=f"covariance of {n} series has 50 × {n} × {n} numbers"):
        model.forecast_covariance(50)

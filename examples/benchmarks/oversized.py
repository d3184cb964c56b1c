"""Time the answers to oversized inputs in docs/performance.md, each under a cap of 4 GB.

It takes about two minutes, and needs Linux for the cap.
"""

import gzip
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CAP = 4 * 2**30
SIZE = 240_000_000
SETUP = "import numpy as np, skdfm; rng = np.random.default_rng(0); "
FORECASTS = {
    "forecast(10**9)": "skdfm.FlatForecaster().fit(None, rng.uniform(9, 30, 99)).forecast(10**9)",
    "forecast_covariance of 30,000 series": (
        "skdfm.DFVCMVolatility().fit(rng.normal(size=(91, 30_000))).forecast_covariance(1)"
    ),
}


def short_rows() -> bytes:
    row = b"2024-01-02,1\n"
    return gzip.compress(b"date,close\n" + row * (SIZE // len(row)), 1)


def commas() -> bytes:
    return gzip.compress(b"," * SIZE, 1)


def long_table() -> bytes:
    days = pd.date_range("1900-01-01", periods=40_000).astype(str)
    rows = [f"{day},T{k},1.5\n" for k, day in enumerate(days)]
    return "".join(["date,ticker,close\n", *rows]).encode()


def wide_table() -> bytes:
    prices = np.random.default_rng(0).uniform(49, 51, (10, 100_000))
    table = pd.DataFrame(prices, pd.bdate_range("2024-01-02", periods=10)).add_prefix("S")
    return table.round(2).to_csv().encode()


def minutes() -> bytes:
    times = np.datetime64("2000-01-01T00:00") + np.arange(9_000_000)
    rows = [f"{stamp}:00,100.5\n" for stamp in np.datetime_as_string(times).tolist()]
    return "".join(["time,close\n", *rows]).encode()


FILES = {
    "240 MB of short rows, gzipped": short_rows,
    "240 MB of commas on one line, gzipped": commas,
    "40,000 tickers × 40,000 dates, long": long_table,
    "100,000 columns × 10 rows": wide_table,
    "9 million minutes, 234 MB": minutes,
}


def show(label: str, words: list[str]) -> None:
    began = time.perf_counter()
    run = subprocess.run(
        [sys.executable, *words],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
    )
    answer = "the result" if run.returncode == 0 else run.stderr.splitlines()[-1]
    print(f"{label:40}{time.perf_counter() - began:5.1f} s  {answer}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.csv")
        for label, make in FILES.items():
            path.write_bytes(make())
            show(label, ["-m", "skdfm", "read", str(path)])
    for label, code in FORECASTS.items():
        show(label, ["-c", SETUP + code])

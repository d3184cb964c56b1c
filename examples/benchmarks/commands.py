"""Time the command line, for docs/performance.md. Takes about two minutes."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import compileall
import io
import os
import platform
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial

import numpy as np
import pandas as pd
from panels import data_file
from stopwatch import seconds

import skdfm
from skdfm.cli import main
from skdfm.datasets import make_panel

BASELINE = "import pandas, sklearn.model_selection"


def show_times(calls: dict[str, Callable[[], object]], repeat: int) -> None:
    best = pd.Series(seconds(*calls.values(), repeat=repeat), index=list(calls))
    table = pd.DataFrame({"ms": 1000 * best, "times the first": best / best.iloc[0]})
    print(table.round({"ms": 0, "times the first": 2}).to_string(), end="\n\n")


def in_new_process(*words: object) -> Callable[[], object]:
    command = [sys.executable, *map(str, words)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def whole_commands() -> None:
    forecast = partial(in_new_process, "-m", "skdfm", "forecast")
    calls = {
        BASELINE: in_new_process("-c", BASELINE),
        "from skdfm import *": in_new_process("-c", "from skdfm import *"),
        "skdfm --help": in_new_process("-m", "skdfm", "--help"),
        "skdfm --version": in_new_process("-m", "skdfm", "--version"),
        "skdfm forecast vix_spx.csv": forecast(data_file("data/daily/vix_spx.csv")),
        "skdfm forecast vol_indexes.csv prices.csv": forecast(
            data_file("data/daily/vol_indexes.csv"), data_file("data/daily/prices.csv")
        ),
    }
    show_times(calls, repeat=9)


def forecast_of_simulated(folder: Path, n_rows: int, n_indexes: int) -> Callable[[], object]:
    """A forecast in this process, and so without the start-up."""
    panel = make_panel(n_rows, n_indexes, n_indexes, random_state=0)
    path = folder / f"{n_rows}x{n_indexes}.csv"
    closes = panel.y.join(100 * np.exp(panel.X.cumsum()))
    closes.set_axis(pd.bdate_range(end="2024-12-31", periods=n_rows, name="date")).to_csv(path)
    words = ["forecast", str(path)]
    for index, underlying in panel.underlyings.items():
        words += ["--index", f"{index}={underlying}"]

    def forecast() -> None:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
            status = main(words)
        if status != 0:
            raise SystemExit(errors.getvalue())

    return forecast


def growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        calls = {}
        for n_rows, n_indexes in ((2_500, 10), (25_000, 10), (2_500, 100)):
            name = f"{n_rows} rows of {n_indexes} indexes"
            calls[name] = forecast_of_simulated(Path(folder), n_rows, n_indexes)
        show_times(calls, repeat=3)


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    # As pip does when it installs a package, and did for pandas and scikit-learn.
    compileall.compile_dir(Path(skdfm.__file__).parent, quiet=1)
    whole_commands()
    growth()

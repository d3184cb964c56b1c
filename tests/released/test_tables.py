"""The tables that users stored with a release open whole.

Those beside this file are from the simulated market. The benchmark data has more, of the real VIX.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm.model_selection import BacktestResult
from tests.market import make_market, save

pytestmark = pytest.mark.slow

FIRST_TABLES = ["forecast.csv", "forecast.json", "backtest.csv", "backtest.json"]
TABLES = [f"27900fa/{name}" for name in FIRST_TABLES]
for release in ("0069cd7", "80205ce"):
    TABLES += [f"{release}/{name}" for name in [*FIRST_TABLES, "log.csv", "track.csv"]]
CASES = [(market, name) for market in ("simulated", "real") for name in TABLES]
CASES += [("simulated", "80205ce/scenario.csv"), ("simulated", "80205ce/backtest_moves.csv")]
for name in [*FIRST_TABLES, "log.csv", "track.csv", "scenario.csv"]:
    CASES.append(("simulated", f"865e04c/{name}"))

GROUPS = ["--value", "1m", "--currency", "USD", "--benchmark", "SPY", "--by", "kind"]
RISK_CASES = [("simulated", "865e04c/risk_groups.csv", GROUPS)]
for market, release in [("real", "80205ce"), ("simulated", "80205ce"), ("simulated", "865e04c")]:
    RISK_CASES += [(market, f"{release}/{name}", []) for name in ("risk.csv", "risk.json")]


@pytest.fixture
def stored(request, tmp_path):
    """The folder of the releases' tables, and a file of the closes that they forecast."""
    if request.param == "real":
        shared = request.getfixturevalue("shared")
        return shared / "released", shared / "data/daily/vix_spx.csv"
    make_market()[["VIX", "SPY"]].to_csv(tmp_path / "closes.csv")
    return Path(__file__).parent, tmp_path / "closes.csv"


def read_exactly(path):
    if path.suffix == ".json":
        return pd.DataFrame(json.loads(path.read_text()))
    table = pd.read_csv(path)
    numbers = table.select_dtypes(float).columns
    # pandas' own parser may lose the last digit.
    table[numbers] = pd.read_csv(path, dtype=str)[numbers].map(float)
    return table


@pytest.mark.parametrize(("stored", "name"), CASES, indirect=["stored"])
def test_track_opens_a_table_whole_and_finds_its_outcomes(run, stored, name, tmp_path):
    folder, closes_file = stored
    run("track", folder / name, closes_file, "--strict", "--out", tmp_path / "tracked.json")
    tracked = read_exactly(tmp_path / "tracked.json")
    table = read_exactly(folder / name)
    pd.testing.assert_frame_equal(tracked[table.columns], table, check_exact=True)

    closes = pd.read_csv(closes_file, index_col=0).dropna()["VIX"]
    rows = closes.index.get_indexer(tracked["origin"]) + tracked["step"]
    assert tracked["actual_date"].tolist() == closes.index[rows].tolist()
    assert tracked["actual"].tolist() == closes.iloc[rows].tolist()


@pytest.mark.parametrize(
    ("stored", "name"),
    [(market, name) for market, name in CASES if "backtest" in name or "track" in name],
    indirect=["stored"],
)
def test_a_table_with_outcomes_opens_as_a_backtest(stored, name):
    path = stored[0] / name
    table = {".csv": pd.read_csv, ".json": pd.read_json}[path.suffix](path)
    opened = BacktestResult.from_frame(table)
    assert len(opened.forecasts) == len(table)
    errors = table[["forecast", "flat"]].sub(table["actual"], axis=0) ** 2
    cells = errors.groupby([table["model"], table["series"], table["step"]]).mean()
    expected = (cells["forecast"] / cells["flat"]).groupby("model").mean()
    assert_allclose(opened.relative_loss()[expected.index], expected)
    for column in table.filter(regex="^q0"):
        assert_allclose(opened.forecasts[column].sum(), table[column].sum())


@pytest.mark.parametrize(
    ("stored", "name"),
    [(market, name) for market, name in CASES if name.endswith(("forecast.csv", "log.csv"))],
    indirect=["stored"],
)
def test_a_stored_forecast_is_a_log_to_go_on_with(run, stored, name, tmp_path):
    path = stored[0] / name
    log = tmp_path / "log.csv"
    shutil.copyfile(path, log)
    run("forecast", *save(make_market()[["VIX"]][-40:], tmp_path), "--horizon", 2, "--log", log)
    assert log.read_text().startswith(path.read_text())
    assert len(pd.read_csv(log)) == len(pd.read_csv(path)) + 2


def test_track_writes_the_table_that_it_wrote(run, tmp_path):
    folder = Path(__file__).with_name("0069cd7")
    files = save(make_market()[["VIX", "SPY"]], tmp_path)
    run("track", folder / "log.csv", *files, "--out", tmp_path / "track.csv")
    released = read_exactly(folder / "track.csv")
    written = read_exactly(tmp_path / "track.csv")
    # Columns may be added at the end.
    pd.testing.assert_frame_equal(written.iloc[:, : released.shape[1]], released, check_exact=True)


@pytest.mark.parametrize(("stored", "name", "options"), RISK_CASES, indirect=["stored"])
def test_risk_writes_the_columns_that_it_wrote(run, stored, name, options, tmp_path):
    files = save(make_market()[["SPY", "QQQ"]], tmp_path)
    released = read_exactly(stored[0] / name)
    # `--out` replaces only what it knows as the command's own table.
    out = shutil.copyfile(stored[0] / name, tmp_path / Path(name).name)
    run(
        "risk",
        *files,
        "--weights",
        "SPY=100%,QQQ=-30%",
        "--horizon",
        "1,10",
        *options,
        "--out",
        out,
    )
    # Columns may be added at the end, and the forecasts may get better.
    written = read_exactly(out).iloc[:, : released.shape[1]]
    pd.testing.assert_series_equal(written.dtypes, released.dtypes)
    assert "portfolio" in set(written["series"]) & set(released["series"])
    if stored[0] == Path(__file__).parent:  # these were written from the same closes
        forecasts = released.filter(regex="volatility|value_at_risk|shortfall|contribution|beta")
        pd.testing.assert_frame_equal(
            written.drop(columns=forecasts.columns), released.drop(columns=forecasts.columns)
        )

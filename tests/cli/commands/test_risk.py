"""skdfm risk, as a risk manager runs it."""

import html
import io
import json
import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skdfm import __version__
from skdfm.cli._values import new_names
from skdfm.io import load_prices
from skdfm.risk import portfolio_risk
from tests.cli.display.test_report import NAME, lay_out
from tests.market import save
from tests.prices import make_bars, make_closes, make_index

CLOSES = make_closes(n_rows=300)
SIXTY_FORTY = ["--weights", "SPY=60%,IEF=40%"]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "prices"
    folder.mkdir()
    for name, close in CLOSES.items():
        make_bars(close).to_csv(folder / f"{name}.csv")
    make_index(CLOSES.index).to_csv(folder / "VIX_History.csv")
    return folder


@pytest.fixture
def risk(folder):
    return portfolio_risk(load_prices(folder), {"SPY": 0.6, "IEF": 0.4})


def test_the_data_is_the_librarys_table(run, folder, risk):
    out, err = run("risk", folder, *SIXTY_FORTY, "--format", "csv", "--strict")
    table = pd.read_csv(io.StringIO(out))
    assert " ".join(table) == (
        "series origin horizon date level weight volatility value_at_risk expected_shortfall "
        "contribution component_value_at_risk component_shortfall value currency"
    )
    expected = risk.table.set_index("series").loc[["SPY", "IEF", "portfolio"]]
    assert_allclose(table.iloc[:, 4:-1], expected.iloc[:, 3:-1], rtol=1e-12)
    assert "currency" not in err and "Not held, and so not in the portfolio: GLD" in err
    assert "historical simulation" in " ".join(err.split())
    out, _ = run("risk", folder, "--horizon", 5, 2, "--level", "97.5%", "--format", "json")
    records = json.loads(out)
    assert [record["horizon"] for record in records] == [2, 5] * 3
    assert (records[0]["level"], records[0]["weight"]) == (0.975, None)


def test_the_result_leads_with_money_and_has_stresses_and_a_record(run, folder, risk):
    stresses = ["--shock", "gld=-5%", "--replay", "2024-02-01,2024-03-15"]
    out, _ = run("risk", folder, *SIXTY_FORTY, "--value", "2m", *stresses)
    text = " ".join(out.split())
    loss = risk.table["value_at_risk"].iloc[-3]
    assert text.startswith(
        f"There is a 1% chance that the portfolio, worth 2,000,000 USD, loses more than "
        f"{2e6 * loss:,.0f} ({loss:.2%}) from 2024-06-28 to 2024-07-01."
    )
    spy = risk.table.query("series == 'SPY'").iloc[0]
    parts = 2e6 * spy[["component_value_at_risk", "component_shortfall"]]
    assert "SPY 1,200,000 60.0% {:.1%} {:,.0f} {:,.0f}".format(spy["contribution"], *parts) in text
    shock = risk.stress({"GLD": -0.05})["portfolio"]
    assert f"Shock: GLD -5% by the next close {shock:+.2%} {2e6 * shock:,.0f}" in text
    assert f"2024-03-15 {risk.replay('2024-02-01', '2024-03-15')['portfolio']:+.2%}" in text
    returns = risk.history()["return"]
    assert f"to {returns.idxmin():%Y-%m-%d} {returns.min():+.2%}" in text
    ours, rival = risk.record.loc["portfolio", "breaches"]
    assert "At today's weights since" in text
    assert f"breached on {ours} of 150 closes, against 1.5 expected and {rival} for hist" in text


@pytest.mark.parametrize(
    "words",
    [["SPY=0.6", "IEF=0.4"], ["SPY=60", "--weights", "ief=40"], ["SPY=0,6,IEF=0,4"], ["FILE"]],
)
def test_weights_in_any_form(run, folder, words):
    expected, _ = run("risk", folder, *SIXTY_FORTY)
    if words == ["FILE"]:
        words = [folder / "holdings.csv"]
        words[0].write_text("Ticker;Weight\nSPY;60%\nIEF;40%\n")
    assert run("risk", "--weights", *words, folder)[0] == expected


def test_asof_equals_files_that_were_cut(run, folder, tmp_path):
    shares = tmp_path / "shares.csv"
    shares.write_text("Symbol,Shares\nSPY,100\nGLD,-30\n")
    options = ["--weights", shares, "--shock", "IEF=2%", "--benchmark", "IEF", "--format", "csv"]
    out, err = run("risk", folder, *options, "--asof", "2024-03-15")
    for path in folder.iterdir():
        header, *rows = path.read_text().splitlines()
        path.write_text("\n".join([header, *(row for row in rows if row < "2024-03-16")]))
    cut_out, cut_err = run("risk", folder, *options)
    assert out == cut_out
    assert err.partition("There is")[2] == cut_err.partition("There is")[2]


def test_only_a_holdings_bad_feed_stops_a_strict_run(run, folder):
    CLOSES["GLD"][:-2].to_csv(folder / "GLD.csv")
    run("risk", folder, *SIXTY_FORTY, "--strict")
    out, err = run("risk", folder, "--weights", "GLD=1", "--strict", status=3)
    assert out == "" and "warning: GLD: late" in err


def test_a_red_zone_stops_a_strict_run(run, tmp_path):
    returns = make_closes(n_rows=600).pct_change()[1:]
    returns.iloc[-240::15, 0] = -0.05
    _, err = run("risk", *save((1 + returns).cumprod(), tmp_path), "--strict", status=3)
    assert "warning: SPY: the value at risk is in Basel's red zone" in err


def test_its_own_table_may_lie_among_the_prices_and_no_input_is_written_over(run, folder):
    for _ in range(2):
        run("risk", folder, "--out", folder / "risk.csv")
    assert len(pd.read_csv(folder / "risk.csv")) == 9
    before = (folder / "SPY.csv").read_text()
    for option in ("--out", "--report"):
        assert "would write over" in run("risk", folder, option, folder / "SPY.csv", status=2)[1]
    assert (folder / "SPY.csv").read_text() == before
    holdings = folder / "holdings.csv"
    holdings.write_text("SPY,1\n")
    assert (
        "is an input" in run("risk", folder, "--weights", holdings, "--out", holdings, status=2)[1]
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--weights", "SPY=0.5,QQQ=0.5"], "no file has prices for 'QQQ'"),
        (["--weights", "SPY=0.5,IEF="], "must be one file, or names with amounts"),
        (["--weights", "nowhere.csv"], "cannot open nowhere.csv"),
        (["--value", "1000"], "Say what it holds, with --weights"),
        (["--value", "1.000"], "must be an amount above 0"),
        (["--shock", "SPY=-5"], "such as SPY=-5%"),
        (["--shock", "VIX=50%"], "VIX is a volatility index"),
        (["--shock", "SPY=-5%,spy=1%"], "names 'SPY' twice"),
        (["--by", "factor"], "--by is for a portfolio"),
        (["--benchmark", "SPY"], "--benchmark is for a portfolio"),
        ([*SIXTY_FORTY, "--by", "Sector"], "no column 'Sector'"),
        ([*SIXTY_FORTY, "--benchmark", "DIA"], "--benchmark: holding 1: "),
        (["--replay", "2020-02-19"], "must be two dates"),
        (["--replay", "2020-02-19,2020-03-23"], "cannot replay"),
        (["--horizon", "63"], "reach a month ahead"),
        (["--level", "0.5"], "from 0.9 to 0.995"),
    ],
)
def test_bad_options_get_one_line(run, folder, words, message):
    out, err = run("risk", folder, *words, status=2)
    assert out == "" and message in err and err.count("\n") == 1


def test_a_short_file_has_a_result_and_no_record(run, tmp_path):
    out, _ = run("risk", *save(CLOSES[["SPY"]][-15:], tmp_path), "--value", "1,000")
    assert "SPY, worth 1,000, loses" in out and "too few rows to test" in out


def test_progress_counts_files_and_series(run, folder):
    _, err = run("risk", folder, "--progress")
    assert "4/4" in err and "3/3" in err


def test_forecast_points_here(run, folder):
    assert "run `skdfm risk`" in run("forecast", folder / "SPY.csv", status=2)[1]


def test_names_stay_text_in_csv(run, tmp_path):
    CLOSES.set_axis(["=cmd", "+1 A", "CL=F"], axis=1).to_csv(tmp_path / "wide.csv")
    out, _ = run("risk", tmp_path / "wide.csv", "--weights", "=cmd=0.5,CL=F=0.5", "--format", "csv")
    assert pd.read_csv(io.StringIO(out))["series"].unique().tolist() == [
        "'=cmd",
        "CL=F",
        "portfolio",
    ]


def test_each_shock_is_a_scenario_with_its_loss_by_holding(run, folder, risk):
    shocks = ["--shock", "SPY=-5%", "--shock", "SPY=-10%", "IEF=2%"]
    text = " ".join(run("risk", folder, *SIXTY_FORTY, "--value", "1m", *shocks)[0].split())
    assert "2. Shock: SPY -10%, IEF +2% by the next close -5.20% -52,000" in text
    follows = 4e5 * risk.stress({"SPY": -0.05})["IEF"]
    assert f"stress 1 stress 2 SPY -30,000 -60,000 IEF {follows:,.0f} 8,000" in text


def test_a_shock_to_a_market_that_leads_says_that_it_takes_a_week(run, tmp_path):
    closes = CLOSES[["SPY"]].assign(ASIA=CLOSES["GLD"] * CLOSES["SPY"].shift()).dropna()
    out, _ = run("risk", *save(closes, tmp_path), "--shock", "SPY=-5%")
    assert "Shock: SPY -5% over 5 closes" in out


@pytest.mark.parametrize("form", ["name", "pairs", "weights", "prices", "prices elsewhere"])
def test_a_benchmark_in_any_form(run, folder, tmp_path, form):
    expected = portfolio_risk(load_prices(folder), {"SPY": 0.6, "IEF": 0.4}, benchmark="GLD").table
    words = {"name": "gld", "pairs": "GLD=100%", "prices": folder / "GLD.csv"}.get(form)
    if form == "weights":
        words = folder / "index.csv"
        words.write_text("Ticker;Weight\nGLD;100%\n")
    if form == "prices elsewhere":
        words = (folder / "GLD.csv").rename(tmp_path / "GLD.csv")
    out, err = run("risk", folder, *SIXTY_FORTY, "--benchmark", words, "--format", "csv")
    found = pd.read_csv(io.StringIO(out))
    assert_allclose(found[["volatility", "beta"]][6:], expected[["volatility", "beta"]][6:])
    portfolio, _, active = expected[6::3].itertuples()
    text = " ".join(err.split())
    assert f"Against GLD, the tracking error is {active.volatility:.1f}% a year" in text
    assert f"falling behind by more than {active.value_at_risk:.2%}" in text
    assert f"is {portfolio.beta:.2f}, and its value at risk is {portfolio[-1]:.2f} times" in text


def test_a_benchmarks_file_is_an_input_and_may_have_names_to_leave_out(run, folder, tmp_path):
    path = tmp_path / "index.csv"
    path.write_text("Ticker,Value\nSPY,500\nGLD,500\nDIA,100\n")
    options = [folder, *SIXTY_FORTY, "--benchmark", path]
    text = " ".join(run("risk", *options, "--without", "DIA")[0].split())
    assert "of 50% SPY and 50% GLD" in text and "The benchmark is taken without DIA" in text
    assert "GLD 0.0% 50.0% -50.0%" in text
    assert "no holding is named 'QQQ'" in run("risk", *options, "--without", "DIA,QQQ", status=2)[1]
    assert "is an input" in run("risk", *options, "--out", path, status=2)[1]
    CLOSES.to_csv(path)
    assert "has the prices of SPY, IEF, GLD" in run("risk", *options, status=2)[1]


def test_groups_follow_the_table_in_the_data_and_stay_text(run, book, tmp_path):
    options = ["--by", "=desk,factor", "--benchmark", "SPY", "--horizon", 1]
    for _ in range(2):
        run("risk", *book, *options, "--out", tmp_path / "risk.csv")
    table = pd.read_csv(tmp_path / "risk.csv")
    assert " ".join(table.columns[12:]) == (
        "value currency beta relative_value_at_risk by group benchmark_weight active_contribution "
        "active_value_at_risk active_shortfall"
    )
    desks = table[table["by"] == "'=desk"].set_index("group")
    assert desks["value"].to_dict() == pytest.approx({"'=A": 4000, "B": 4000})
    assert desks["series"].isna().all() and set(table["date"]) == {"2024-07-01"}
    totals = table.groupby("by")[["component_value_at_risk", "active_value_at_risk"]].sum()
    whole = table.set_index("series").loc[["portfolio", "active"], "value_at_risk"]
    assert_allclose(totals, [whole] * 2)


@pytest.fixture
def fund(request, tmp_path):
    """Shares in dollars, each eighth short, with a bad print; euros; and an option."""
    names = [NAME, *(f"S{number}" for number in range(1, request.param))]
    closes = make_closes([*names, "INDEX", "EURUSD=X"], 120)
    closes.iloc[50, 0] *= 10
    closes.iloc[-3:, :-1] *= 0.93
    closes.to_csv(tmp_path / "wide.csv")
    rows = [
        [name, "Stock", "USD", -1e4 if i % 8 == 7 else 1e4, NAME * (i % 2)]
        for i, name in enumerate(names)
    ]
    rows += [
        ["Cash", "Cash", "EUR", 0.01, ""],
        ["Cash", "Cash", "USD", 5e3, ""],
        ["S", "Put", "USD", 1, ""],
    ]
    columns = ["Symbol", "Type", "Currency", "Value", f"Desk {NAME}"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "held.csv", index=False)
    options = ["--weights", tmp_path / "held.csv", "--currency", "USD", "--without", "options"]
    return [tmp_path / "wide.csv", *options, "--benchmark", "INDEX", "--shock", f"{NAME}=-5%"]


@pytest.mark.slow
@pytest.mark.parametrize(("fund", "n_holdings"), [(1, 1), (100, 100)], indirect=["fund"])
def test_a_report_has_it_all_fits_a_phone_and_keeps_names_as_text(run, tmp_path, fund, n_holdings):
    out, _ = run("risk", *fund, "--report", tmp_path / "risk.html")
    assert out.count("\n") <= 55 and "Kupiec" not in out and "factor" not in out
    page = (tmp_path / "risk.html").read_text()
    assert "<script" not in page and page.count('data-label="zone"') == n_holdings + 3
    text = " ".join(html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2])).split())
    gross = 1e4 * n_holdings
    net = gross - 2e4 * (n_holdings // 8)
    assert re.search(
        f"gross exposure {gross:,.0f} .{{5,6}} net exposure {net:,.0f} .{{5}} cash 5,00", text
    )
    assert re.search(r"had \d+ breach.* loss value at risk .*2024-06-26 [\d,]+ \(\d.\d\d%\)", text)
    assert "not the fund's own track record" in text and "Amounts and returns are in USD" in text
    assert "without an option on S" in text and "bad print repaired" in text
    assert "USD cash 5,000" in text and text.endswith(f"Made by skdfm {__version__}.")
    headings = {"Against the benchmark", "By currency", "By factor", "Stresses by holding"}
    for found in lay_out(page, tmp_path):
        assert len(found["images"]) >= 4
        assert headings <= set(found["headings"])
        assert (f"By Desk {NAME}" in found["headings"]) == (n_holdings > 1)


def test_the_figures_draw_the_results_numbers(risk):
    figure = pytest.importorskip("matplotlib.figure").Figure
    from skdfm.cli._risk.figures import breaches, volatility_path
    from skdfm.cli._risk.report import bars_by
    from skdfm.cli._risk.summary import RiskSummary

    summary = RiskSummary(risk, None, stresses=None)
    history = risk.history()
    realized, past, ahead = volatility_path(summary, history, ax=figure().subplots()).lines
    last_month = (history["return"][-22:] ** 2).mean()
    assert realized.get_ydata()[-1] == pytest.approx(100 * (252 * last_month) ** 0.5)
    assert_allclose(past.get_ydata(), history["volatility"])
    assert_allclose(ahead.get_ydata(), risk.table["volatility"][-3:])
    _, limits, marks = breaches(summary, history, ax=figure().subplots()).lines
    assert_allclose(limits.get_ydata(), -history["value_at_risk"])
    assert len(marks.get_ydata()) == risk.record.loc[("portfolio", "skdfm"), "breaches"]

    shares = pd.DataFrame({"contribution": [0.08] * 14 + [-0.12], "weight": 0.05})
    bars = bars_by("sector", shares.assign(horizon=1, group=range(15))).draw(ax=figure().subplots())
    widths = [bar.get_width() for bar in bars.patches]
    assert_allclose(widths, [8] * 11 + [-12, 24] + [5] * 12 + [15])


@pytest.fixture
def book(folder):
    """SPY, a share in Tokyo by its ISIN, an option and yen, with the ECB's rates."""
    dates = CLOSES.index
    (30 * make_closes(["7203.T"], dates=dates, seed=5)).to_csv(folder / "Toyota.csv")
    rates = make_closes(["USD", "JPY"], dates=dates, seed=6)
    (rates / rates.iloc[-1] * [1.25, 200])[::-1].to_csv(folder / "eurofxref-hist.csv")
    path = folder / "book.csv"
    path.write_text(
        "Symbol,Type,Currency,Value,=Desk\nSPY,Stock,USD,5000,=A\nJP3633400001,Stock,JPY,600000,B\n"
        "SPY,Put,USD,2500,A\nJPY,Cash,JPY,200000,B\n"
    )
    rename = ["--rename", "JP3633400001=7203.T"]
    return [folder, "--weights", path, *rename, "--without", "options", "--currency", "eur"]


def test_a_book_in_two_currencies_says_first_what_it_covers(run, book):
    out, err = run("risk", *book, "--strict")
    assert " ".join(out.split()).startswith(
        "This covers 80.0% of the book's gross amount, without an option on SPY. There is a 1% "
        "chance that the portfolio, worth 8,000 EUR, loses"
    )
    assert "USD (SPY) and JPY (7203.T, JPY cash) are converted by ECB:EURUSD, ECB:EURJPY" in err
    table = pd.read_csv(io.StringIO(run("risk", *book, "--horizon", 1, "--format", "csv")[0]))
    weights = {"SPY": 0.5, "7203.T": 0.375, "JPY cash": 0.125, "portfolio": 1}
    assert table.set_index("series")["weight"].to_dict() == pytest.approx(weights)
    assert "JPY cash" not in run("risk", *book, "--hedged", "--format", "csv")[0]
    assert "JPY cash" not in err.partition("calendar")[2]


def test_read_shows_the_holdings_and_may_write_over_its_own_table(run, book, tmp_path):
    out, _ = run("read", *book)
    assert "This covers 80.0%" in out and "The portfolio is worth 8,000 EUR." in out
    assert "7203.T proxy JPY 3,000 3,000 37.50% JP3633400001" in " ".join(out.split())
    for _ in range(2):
        run("read", *book, "--out", tmp_path / "read.csv")
    table = pd.read_csv(tmp_path / "read.csv")
    assert table["value"].tolist() == pytest.approx([4000, 3000, 1000])
    assert table["'=Desk"].tolist() == ["'=A", "B", "B"]
    assert "would write over" in run("read", *book, "--out", book[0] / "SPY.csv", status=2)[1]


def test_read_knows_holdings_without_being_told(run, folder, tmp_path):
    path = tmp_path / "held.csv"
    path.write_text("Symbol,Side,Quantity\nSPY,Long,7\nGLD,Short,2\nSPY,Long,3\nCash,,50\n")
    alone = pd.read_csv(io.StringIO(run("read", path, "--format", "csv")[0]))
    assert alone["quantity"].tolist() == [10, -2, 50]
    assert alone["kind"].tolist() == ["asset", "asset", "cash"]
    valued = pd.read_csv(io.StringIO(run("read", *folder.iterdir(), path, "--format", "csv")[0]))
    last = CLOSES.iloc[-1]
    assert valued["value"].tolist() == pytest.approx([10 * last["SPY"], -2 * last["GLD"], 50])


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("ESH5=ES=F", [("ESH5", "ES=F")]),
        ("ES=F=SPY,Ford=F", [("ES=F", "SPY"), ("Ford", "F")]),
        ("Nike, Inc.=NKE", [("Nike, Inc.", "NKE")]),
    ],
)
def test_either_side_of_rename_may_have_an_equals_sign(text, pairs):
    assert new_names(text) == pairs


def test_a_future_is_not_shocked_by_its_namesake(run, tmp_path):
    CLOSES.set_axis(["CL", "ES=F", "GLD"], axis=1).to_csv(tmp_path / "wide.csv")
    assert "'CL=F'" in run("risk", tmp_path / "wide.csv", "--shock", "CL=F=-5%", status=2)[1]
    assert "Shock: ES=F -5%" in run("risk", tmp_path / "wide.csv", "--shock", "es=-5%")[0]


def test_positions_that_cancel_out_have_no_risk(run, tmp_path):
    files = save(CLOSES[["SPY"]].assign(VOO=CLOSES["SPY"]), tmp_path)
    out, _ = run("risk", *files, "--weights", "SPY=50%,VOO=-50%")
    assert "loses more than 0.00%" in out and "nan" not in out
    assert "SPY 50.0% 0.00% 0.00%" in " ".join(out.split())


def test_a_long_run_shows_its_progress(capsys):
    portfolio_risk(CLOSES, [0.5, 0.3, 0.2], progress=True)
    bars = capsys.readouterr().err
    assert "3/3" in bars and "fit/s" in bars

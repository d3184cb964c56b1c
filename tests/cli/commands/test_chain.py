import json

import pandas as pd
import pytest

from skdfm.io import read_chain
from skdfm.term_structure import volatility_index
from tests.io.chain.test_read import cboe
from tests.term_structure.chains import ASOF, make_chain

CHAIN = make_chain({"2024-03-15 09:30": 0.3, "2024-04-05 16:00": 0.4})


def test_a_tidy_chain(run, tmp_path):
    CHAIN.to_csv(path := tmp_path / "chain.csv", sep=";", decimal=",")
    assert "--asof" in run("chain", path, status=2)[1]
    words = ["chain", path, "--asof", ASOF, "--rate", 0.05, "--days", 20]
    blend, *terms = json.loads(run(*words, "--format", "json")[0])
    assert blend["index"] == pytest.approx(volatility_index(CHAIN, ASOF, 0.05, days=20))
    assert [round(term["index"]) for term in terms] == [30, 40]
    assert f"20-day index at {ASOF}: {blend['index']:.2f}" in run(*words)[0]


def test_cboes_layout_takes_settlement_from_the_root(tmp_path):
    lines = [
        '"Date: March 4, 2024 at 4:00 PM EST",Bid: 1',
        "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask",
    ]
    for (time, strike), rows in CHAIN.groupby(["expiration", "strike"]):
        root, (call, put) = "SPX" if time.hour < 12 else "SPXW", rows["bid"]
        lines.append(f"{time:%a %b %d %Y},{root}24C,{call},{call},{strike},{root}24P,{put},{put}")
    (path := tmp_path / "quotedata.csv").write_text("\n".join(lines))
    assert volatility_index(*read_chain(path), 0.05) == volatility_index(CHAIN, ASOF, 0.05)


def test_cboes_download_has_no_30_day_value(run, shared):
    path = shared / "formats/cboe_option_chain.csv"
    out, _ = run("chain", path)
    assert "no 30-day index" in out and "2022-02-07 16:00" in out and "2022-02-09 16:00" in out
    with pytest.warns(match="saved outside regular hours, at 2022-02-05 20:09"):
        chain, asof = read_chain(path)
    assert (len(chain), str(asof)) == (2 * 396, "2022-02-04 16:15:00")
    quotes = chain[(chain["strike"] == 4500) & (chain["expiration"] == "2022-02-07")]
    assert quotes[["bid", "ask"]].to_numpy().tolist() == [[21.4, 21.9], [26.1, 26.5]]


def test_a_price_file_is_not_a_chain(run, write):
    assert "not an option chain" in run("chain", write()[0], status=2)[1]


def test_a_doubt_about_the_index_is_an_error_and_one_about_another_expiry_a_note(run, tmp_path):
    short = make_chain({"2024-05-17 16:00": 0.3}, range(97, 104))
    pd.concat([CHAIN, short]).to_csv(path := tmp_path / "chain.csv")
    words = ["chain", path, "--asof", ASOF, "--rate", 0.05]
    assert run(*words, "--strict")[1].startswith(
        "note: An expiry is left out. Expiry 2024-05-17 16:00:00: the strip stops"
    )
    assert "pass --trust" in run(*words, "--days", 60, status=2)[1]
    assert run(*words, "--days", 60, "--trust")[1].startswith("warning: Expiry 2024-05-17")


def test_the_files_time_is_moved_to_the_close_and_asof_never_is(run, tmp_path):
    (path := tmp_path / "chain.csv").write_text(cboe("Date: 2024-03-03 22:42"))
    out, err = run("chain", path)
    assert "index at 2024-03-01 16:15" in out and "saved outside regular hours" in err
    out, err = run("chain", path, "--asof", "2024-03-03 22:42", "--format", "json")
    assert json.loads(out)[1]["days"] == pytest.approx(11 + 10.8 / 24) and "outside" not in err


def test_several_files_with_headers_of_their_own(run, tmp_path):
    paths = [tmp_path / "calls.csv", tmp_path / "puts.csv"]
    for path, (_, quotes) in zip(paths, CHAIN.groupby("option_type"), strict=True):
        quotes.rename(columns={"strike": "K", "bid": "Geld, EUR"}).to_csv(path)
    expected = f"{volatility_index(CHAIN, ASOF, 0):.2f}"
    for words in (
        ["--columns", "strike=K,bid=Geld, EUR"],
        ["--columns", "strike=K", "bid=Geld, EUR"],
        ["--columns=strike=K", "--columns=bid=Geld, EUR"],
    ):
        assert expected in run("chain", *words, *paths, "--asof", ASOF)[0].split("\n")[0]
    assert "has no puts" in run("chain", paths[0], *words, status=2)[1]


def test_real_chains_with_known_faults(run, shared):
    for case in json.loads((shared / "faults/expected.json").read_text())["chains"]:
        paths = [shared / "faults/chains" / name for name in case["files"]]
        words = ["chain", *paths, *case["options"], "--format", "json"]
        if case["outcome"] == "warning" or case["files"] == ["unquoted_strikes.csv"]:
            assert "strip stops" in run(*words, status=2)[1]
        else:
            index = json.loads(run(*words)[0])[0]["index"]
            assert index == pytest.approx(case["index"], abs=case["tolerance"]), case["files"]


@pytest.mark.parametrize("day", ["2018-10-15", "2018-10-17"])
def test_whole_real_chains_give_no_doubt(run, shared, day):
    err = run("chain", shared / f"data/options/spx_chain_{day}.csv", "--rate=0.0223", "--strict")[1]
    assert err == f"note: Left out 1 expiry that had passed by {day} 16:15:00.\n"

import json

import pytest

from skdfm.io import read_chain
from skdfm.term_structure import volatility_index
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

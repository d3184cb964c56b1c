"""What the commands say is grammatical, and says something."""

import re
from pathlib import Path

import pandas as pd
import pytest

import skdfm
from skdfm.cli._display.verdict import show_gap, show_past_dates
from skdfm.io import load_panel
from skdfm.utils._listing import counted, in_words
from tests.prices import make_bars


def test_counts_and_lists():
    assert [counted(n, "row") for n in (0, 1, 2500)] == ["0 rows", "1 row", "2,500 rows"]
    assert counted(2, "expiry", "expiries") == "2 expiries"
    assert [in_words([5, 10, 22][:n]) for n in (1, 2, 3)] == ["5", "5 and 10", "5, 10 and 22"]


def test_one_date_is_no_span_and_a_tiny_gap_is_not_zero():
    dates = pd.to_datetime(["2024-01-02", "2024-03-01"])
    assert show_past_dates(dates[:1]) == "1 past date, 2024-01-02"
    assert show_past_dates(dates) == "2 past dates, 2024-01-02 to 2024-03-01"
    assert [show_gap(0.919), show_gap(1.0002)] == ["8.1% lower", "under 0.1% higher"]


def test_no_message_leaves_a_plural_to_its_reader():
    found = set()
    for path in Path(skdfm.__file__).parent.rglob("*.py"):
        found.update(re.findall(r"\} [a-z ]*?(\w+\(e?s\))", path.read_text("utf-8")))
    assert found == {"feature(s)"}  # scikit-learn's checks look for those very words


@pytest.mark.parametrize(
    ("file_name", "notes"),
    [
        ("VIX.csv", []),
        ("VIX_History.csv", []),
        (
            "VIX March.csv",
            ["VIX March.csv: the series is taken to be 'VIX', from the file's name."],
        ),
    ],
)
def test_a_name_gets_a_note_only_where_it_is_guessed(market, tmp_path, file_name, notes):
    make_bars(market["VIX"]).assign(Volume=0).to_csv(tmp_path / file_name)
    panel = load_panel(tmp_path / file_name)
    assert panel.y.columns.tolist() == ["VIX"]
    assert [note for note in panel.notes if file_name in note] == notes


def test_the_choice_between_two_closes_gets_a_note(market, tmp_path):
    bars = make_bars(market["VIX"])
    bars["Adj Close"] = bars["Close"]
    bars.to_csv(tmp_path / "VIX.csv")
    assert "VIX.csv: read 'Adj Close', and not 'Close'." in load_panel(tmp_path / "VIX.csv").notes

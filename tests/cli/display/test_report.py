import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from skdfm import (
    HARForecaster,
    PretrainedHARForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm._data.tickers import UNDERLYINGS

NAME = "_<script>alert(1)</script> $x^$"

#: Lays the report out at a given width, and writes what it finds into the page.
PROBE = """<iframe srcdoc="{page}" style="width: {width}px; border: 0" onload="
    const page = this.contentDocument;
    document.body.textContent = JSON.stringify({{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        images: [...page.images].map(image => image.naturalWidth),
        clipped: [...page.querySelectorAll('.table, td')]
            .filter(box => box.scrollWidth > box.clientWidth + 1).length,
        headings: [...page.querySelectorAll('h2')].map(heading => heading.textContent),
        first: [...page.body.children].slice(0, 4).map(element => element.tagName),
        title: page.querySelector('h1').textContent,
    }})"></iframe>"""


@pytest.fixture(params=["forecast", "backtest"])
def page(request, run, write, tmp_path):
    path = tmp_path / "report.html"
    run(request.param, *write(120, NAME), "--index", NAME, "--horizon", 3, "--report", path)
    return path.read_text()


def lay_out(page, tmp_path):
    """What Chromium finds at a phone's width, and at a desktop's. Nothing may be cut off."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for width in (360, 1200):
        probe = tmp_path / "probe.html"
        probe.write_text(PROBE.format(page=html.escape(page), width=width))
        command = [browser, *flags, f"--user-data-dir={tmp_path / str(width)}", probe.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, timeout=90).stdout
        found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
        assert found["overflow"] == 0
        assert found["clipped"] == 0
        assert set(found["images"]) == {900}
        yield found


@pytest.mark.slow
def test_a_report_is_self_contained_and_fits_a_phone(page, tmp_path):
    assert "<script" not in page and "beaten the flat forecast" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    for found in lay_out(page, tmp_path):
        assert len(found["images"]) >= 3
        assert found["first"][:3] == ["H1", "P", "H2"]
        assert found["first"][3] == ("DIV" if "Leaderboard" in page else "IMG")
        assert found["title"].startswith(NAME)


@pytest.mark.slow
def test_fifteen_indexes_get_an_overview_and_then_a_chart_each(run, files, market, tmp_path):
    names = list(UNDERLYINGS)[8:23]
    levels = pd.DataFrame({name: market["VIX"] + 8 * i for i, name in enumerate(names)})
    levels.iloc[-1, 0] = None
    path = tmp_path / "report.html"
    run("forecast", *files(levels), "--above", 30, "--below", 15, "--report", path)
    assert path.read_text().count("the 90% band held") == 15
    for found in lay_out(path.read_text(), tmp_path):
        assert found["first"] == ["P", "H1", "P", "H2"]  # the warning comes first
        assert found["headings"] == ["Overview", *names, "Record against flat", "Notes"]
        assert len(found["images"]) == 18


@pytest.mark.slow
@pytest.mark.parametrize("model", ["pretrained-har", "har"])
def test_a_report_says_how_often_the_band_has_held(run, files, market, tmp_path, model):
    y = market[["VIX"]]
    path = tmp_path / "report.html"
    run("forecast", *files(y), "--horizon", 1, "--model", model, "--report", path)
    banded = QuantileForecaster(HARForecaster(max_horizon=1), max_horizon=1)
    if model == "pretrained-har":
        banded = PretrainedHARForecaster(max_horizon=1)
    refit = 6 if model == "pretrained-har" else 1
    below = backtest(banded, None, y, RollingOriginSplit(65, horizon=1), refit=refit).coverage()
    held = (below["q0.95"] - below["q0.05"]).item()
    expected = f"65 past dates, the 90% band held this share of outcomes: {held:.0%} at step 1"
    assert expected in path.read_text()

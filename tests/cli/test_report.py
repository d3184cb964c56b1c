import html
import json
import os
import re
import shutil
import subprocess

import pytest

NAME = "_<script>alert(1)</script> $x^$"

#: Lays the report out at a given width, and writes what it finds into the page.
PROBE = """<iframe srcdoc="{page}" style="width: {width}px; border: 0" onload="
    const page = this.contentDocument;
    document.body.textContent = JSON.stringify({{
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        images: [...page.images].map(image => image.naturalWidth),
        first: [...page.body.children].slice(0, 4).map(element => element.tagName),
        title: page.querySelector('h1').textContent,
    }})"></iframe>"""


@pytest.fixture(params=["forecast", "backtest"])
def page(request, run, write, tmp_path):
    path = tmp_path / "report.html"
    run(request.param, *write(120, NAME), "--index", NAME, "--horizon", 3, "--report", path)
    return path.read_text()


def test_a_report_is_self_contained_and_fits_a_phone(page, tmp_path):
    assert "<script" not in page and "beaten the flat forecast" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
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
        assert len(found["images"]) >= 3 and set(found["images"]) == {900}
        assert found["first"] == ["H1", "P", "H2", "IMG"]
        assert found["title"].startswith(NAME)

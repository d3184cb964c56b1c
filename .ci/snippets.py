"""Run the snippets of Markdown files, in the current folder.

- The Python blocks of one file share their names.
- A text block right after a Python block must be what that block prints.
- In a bash block, each line that calls skdfm is run, on stand-ins for the files that it names.
"""

import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

from skdfm.datasets import load_vix, make_chain

PYTHON_BLOCK = re.compile(
    r"^```python\n(?P<code>.*?)^```\n(\n```text\n(?P<output>.*?)^```)?", re.DOTALL | re.MULTILINE
)
BASH_BLOCK = re.compile(r"^```bash\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^(?:\.venv/bin/)?skdfm (.*)$", re.MULTILINE)


def write_stand_ins() -> None:
    """Write the files that the docs' commands name."""
    data = load_vix()
    prices = 1800 * np.exp(data.X["SP500"].cumsum())
    data.y.to_csv("VIX_History.csv")
    data.y.set_axis(["fear"], axis=1).to_csv("fear.csv")
    prices.rename("Close").to_csv("SPY.csv")
    prices.rename("Close").to_csv("broker_export.csv", date_format="%d/%m/%Y")
    prices.rename("DAX").to_excel("prices.xlsx")
    Path("prices").mkdir()
    sp500.load()["2014":].to_csv("prices/SPY.csv")
    nasdaq.load()["2014":].to_csv("prices/QQQ.csv")
    Path("holdings.csv").write_text("Symbol,Quantity\nSPY,300\nQQQ,-50\nCash,25000\n")
    rng = np.random.default_rng(0)
    for name, first_close, deviation in [("SAP.DE", 90, 0.012), ("EURUSD=X", 1.3, 0.005)]:
        closes = first_close * np.exp(rng.normal(0, deviation, len(prices)).cumsum())
        pd.Series(closes, prices.index, name="Close").to_csv(f"prices/{name}.csv")
    guide = Path(__file__).parents[1] / "docs" / "portfolio.md"
    _, _, from_the_export = guide.read_text(encoding="utf-8").partition("```text\n")
    export, _, _ = from_the_export.partition("```")
    Path("export.csv").write_text(export)
    chain, asof = make_chain(rate=0.045)
    Path("chains").mkdir(exist_ok=True)
    for name in ("spx_quotedata.csv", "chains/monday.csv"):
        chain.assign(quote_time=asof).to_csv(name, index=False)


def run_python(path: Path, text: str) -> int:
    """Run a page's Python blocks, and count them."""
    blocks = list(PYTHON_BLOCK.finditer(text))
    names = {"__name__": "snippet"}
    for block in blocks:
        n_lines_before = text.count("\n", 0, block.start("code"))
        code = "\n" * n_lines_before + block["code"]  # so that errors give the file's line
        with redirect_stdout(StringIO()) as printed:
            exec(compile(code, str(path), "exec"), names)
        if block["output"] is not None and block["output"].split() != printed.getvalue().split():
            raise SystemExit(f"{path}:{n_lines_before} now prints:\n{printed.getvalue()}")
    return len(blocks)


def run_commands(path: Path, text: str) -> int:
    """Run a page's calls of skdfm, and count them."""
    commands = COMMAND.findall("".join(BASH_BLOCK.findall(text)))
    for command in commands:
        words = [sys.executable, "-m", "skdfm", *shlex.split(command, comments=True)]
        run = subprocess.run(words, capture_output=True, text=True)
        if run.returncode != 0:
            raise SystemExit(f"{path}: skdfm {command}\n{run.stderr}")
    return len(commands)


if __name__ == "__main__":
    if any(Path.cwd().iterdir()):
        raise SystemExit("Run this in an empty folder, since the snippets write files.")
    write_stand_ins()
    for path in map(Path, sys.argv[1:]):
        text = path.read_text(encoding="utf-8")
        n_blocks = run_python(path, text)
        n_commands = run_commands(path, text)
        print(f"{path.name}: {n_blocks} Python blocks and {n_commands} commands ran")

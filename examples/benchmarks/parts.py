"""How a long benchmark runs only the parts that its command line names, and prints a table."""

import sys
from collections.abc import Callable

import pandas as pd


def run_parts(parts: dict[str, Callable[[], None]]) -> None:
    """Run the named parts, or all of them."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        raise SystemExit(f"The parts are: {', '.join(parts)}.")
    for name in names:
        parts[name]()


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Print a table at once, since the next may take minutes."""
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)

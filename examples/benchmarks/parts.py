"""How a long benchmark runs only the parts that its command line names."""

import sys
from collections.abc import Callable


def run_parts(parts: dict[str, Callable[[], None]]) -> None:
    """Run the named parts, or all of them."""
    names = sys.argv[1:] or list(parts)
    if not set(names) <= set(parts):
        raise SystemExit(f"The parts are: {', '.join(parts)}.")
    for name in names:
        parts[name]()

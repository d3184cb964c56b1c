"""Progress bars, for a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

Advance = Callable[..., object]

_inner_progress: ContextVar[Any] = ContextVar("inner_progress", default=False)


def may_show(progress: Any) -> bool:
    """Whether the setting `progress` lets a bar appear here."""
    if progress not in ("auto", True, False):
        raise ValueError(f"`progress` must be 'auto', True or False; got {progress!r}.")
    if progress != "auto":
        return bool(progress)
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


def do_nothing(*_: object) -> None:
    """In place of a bar's `update`."""


@contextmanager
def progress_bar(progress: Any, total: int, unit: str) -> Iterator[Advance]:
    """A function that advances a bar. With "auto" the bar waits a second, and is then erased."""
    if not may_show(progress):
        yield do_nothing
        return
    from tqdm import tqdm

    is_automatic = progress == "auto"
    delay = 1.0 if is_automatic else 0.0
    with tqdm(total=total, unit=unit, delay=delay, leave=not is_automatic) as bar:
        yield bar.update


@contextmanager
def inner_progress(progress: Any) -> Iterator[None]:
    """Let a long loop inside `fit`, which has no such argument, show its progress."""
    may_show(progress)  # refuses a bad setting, even if no loop asks for a bar
    token = _inner_progress.set(progress)
    try:
        yield
    finally:
        _inner_progress.reset(token)


def inner_bar(n_origins: int) -> AbstractContextManager[Advance]:
    """The bar of such a loop. It shows only within `inner_progress`."""
    return progress_bar(_inner_progress.get(), n_origins, "origin")

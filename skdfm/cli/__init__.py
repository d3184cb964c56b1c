"""The ``skdfm`` command."""

from skdfm.cli._main import main

__all__ = ["main"]

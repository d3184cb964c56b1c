"""Optional packages."""

from importlib import import_module
from typing import Any


def import_extra(module: str, purpose: str, packages: str) -> Any:
    """Import `module`, or say which `packages` to install for `purpose`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(f"{purpose} needs more packages: pip install {packages}") from error

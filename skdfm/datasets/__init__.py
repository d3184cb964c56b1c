"""A real sample and a simulator, to try things on."""

from skdfm.datasets._simulate import make_panel
from skdfm.datasets._vix import load_vix
from skdfm.utils._panel import Panel

__all__ = ["Panel", "load_vix", "make_panel"]

"""A real sample and some simulators, to try things on."""

from skdfm._data.panel import Panel
from skdfm.datasets._chain import make_chain
from skdfm.datasets._simulate import make_panel, make_term_structure, make_ticks
from skdfm.datasets._vix import load_vix

__all__ = ["Panel", "load_vix", "make_chain", "make_panel", "make_term_structure", "make_ticks"]

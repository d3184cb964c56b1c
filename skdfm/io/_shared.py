"""All that the commands use of `io`'s private code: one call for each kind of input.

Each does what a public reader does, and gives its notes too.
"""

from skdfm.io._chain.read import ChainContents, read_chain_with_notes
from skdfm.io._panel.files import read_files
from skdfm.io._panel.inputs import Inputs, load_inputs

__all__ = ["ChainContents", "Inputs", "load_inputs", "read_chain_with_notes", "read_files"]

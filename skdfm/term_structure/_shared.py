"""All that `skdfm chain` uses of this package's private code, to say what became of a chain."""

from skdfm.term_structure._chains.chain import read_kinds
from skdfm.term_structure._chains.checks import DoubtfulQuotes
from skdfm.term_structure._chains.index import NoExpiriesAround, count_expired

__all__ = ["DoubtfulQuotes", "NoExpiriesAround", "count_expired", "read_kinds"]

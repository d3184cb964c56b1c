"""All that `skdfm chain` uses of this package's private code, to say what became of a chain."""

from skdfm.term_structure._chain import read_kinds
from skdfm.term_structure._checks import DoubtfulQuotes
from skdfm.term_structure._index import NoExpiriesAround, count_expired

__all__ = ["DoubtfulQuotes", "NoExpiriesAround", "count_expired", "read_kinds"]

"""How large a table may be. Each limit is checked before the memory is spent."""

from skdfm.io._errors import ReadError

#: Of a file, and again of what it unpacks to.
MAX_BYTES = 256 * 2**20
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000_000
#: Of a workbook or a Parquet file, whose cells cost far more memory than their bytes suggest.
MAX_STORED_CELLS = 50_000_000
MAX_JSON_VALUES = 20_000_000
#: Dates × series of the result, which a small file can make huge if most cells are empty.
MAX_RESULT_CELLS = 200_000_000


def require_within(count: int, limit: int, things: str) -> None:
    """Refuse a file that has more than `limit` of something."""
    if count > limit:
        raise ReadError(
            f"it is over the size limit of {limit:,} {things}, with {count:,}. Split it, or keep "
            "only the rows and columns that you need."
        )


def require_few_bytes(n_bytes: int) -> None:
    """Refuse a file that is too large, packed or unpacked."""
    if n_bytes > MAX_BYTES:
        raise ReadError(
            f"it is over the size limit of {MAX_BYTES // 2**20} MB unpacked. Split it, or keep "
            "only the rows and columns that you need."
        )


def require_small_result(n_dates: int, n_series: int) -> None:
    """Refuse a table of series that would not fit in memory."""
    things = f"cells ({n_dates:,} dates × {n_series:,} series)"
    require_within(n_dates * n_series, MAX_RESULT_CELLS, things)

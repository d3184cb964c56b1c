"""The ECB's table of exchange rates, whose headers name only one currency of each pair."""

import re
from dataclasses import replace

from skdfm._data.portfolio.currencies import CURRENCIES
from skdfm.io._series.read import FileContents

_PREFIX = "ECB:EUR"
#: A euro has always been worth between these two numbers of dollars.
_DOLLARS_A_EURO = (0.8, 1.65)


def with_pairs_named(files: list[FileContents]) -> list[FileContents]:
    """Beside other files, the table's USD becomes ECB:EURUSD. Alone, it is a table of assets."""
    are_tables = list(map(_is_ecb_table, files))
    if all(are_tables):
        return files
    renamed = []
    for contents, is_table in zip(files, are_tables, strict=True):
        if is_table:
            contents = replace(contents, table=contents.table.add_prefix(_PREFIX), stamps={})
        renamed.append(contents)
    return renamed


def is_reference_rate(name: str) -> bool:
    """Whether a series is from that table, and so no asset."""
    return name.startswith(_PREFIX)


def _is_ecb_table(contents: FileContents) -> bool:
    """It has retired currencies too. A file USD.csv has the prices of a fund of that ticker."""
    codes = list(contents.table.columns)
    if "EUR" in codes or not all(re.fullmatch("[A-Z]{3}", code) for code in codes):
        return False
    if 2 * len(CURRENCIES.intersection(codes)) <= len(codes) or codes == [contents.name]:
        return False
    if "USD" not in codes:
        return re.search("ecb|eurofxref", contents.name.lower()) is not None
    return bool(contents.table["USD"].dropna().between(*_DOLLARS_A_EURO).mean() > 0.5)

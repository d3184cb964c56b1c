"""Words without case, accents or punctuation, so that any spelling of them matches."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def simplify(text: str) -> str:
    """Lower-case words and digits, without accents or punctuation."""
    if text.isascii() and text.isalnum():  # most tickers, of which a file may have many
        return text.lower()
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def phrases(text: str) -> list[str]:
    """The phrases between a text's commas, simplified."""
    return [simplify(phrase) for phrase in text.split(",")]

"""Numbers as they are typed: decimal points or commas, grouped thousands, missing values."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = {
    *("", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "missing", "<na>"),
    *("-", "--", "–", "—", ".", "?", "#n/a", "#nv", "#div/0!", "#value!", "#num!"),
}


def _pattern(decimal: str) -> re.Pattern[str]:
    group, mark = "[ '’" + ("," if decimal == "." else ".") + "]", re.escape(decimal)
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {decimal: _pattern(decimal) for decimal in ".,"}


def cleaned(text: str) -> str:
    """Without invisible characters, odd spaces, or a spreadsheet's marks for "keep as text"."""
    if not text.isascii():
        # Superscripts stay, or 10² would become 102.
        plain = (c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = "".join(c for c in plain if len(c) != 1 or unicodedata.category(c) != "Cf")
    text = text.strip().replace("−", "-")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that can read the text."""
    return {
        decimal: float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))
        for decimal, pattern in _PATTERNS.items()
        if len(text) < 100 and pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[object]) -> list[str]:
    """The mark of each cell that can be read in only one way, such as 0,5 or 12.25."""
    texts = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return [next(iter(found)) for found in map(readings, texts) if len(found) == 1]

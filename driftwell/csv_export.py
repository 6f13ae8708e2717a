"""Writes a tidy table as CSV that pandas, R and spreadsheets read as it is."""

import csv
import io
from typing import Any

from driftwell.analyses.base import Table


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"  # the one spelling that both R and pandas know
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value


def to_csv(table: Table) -> bytes:
    """Null is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, table))
    writer.writerows(zip(*(map(_cell, column) for column in table.values()), strict=True))
    return text.getvalue().encode()

"""Finds the delimiter and the header, and cuts a table into numbered rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from driftwell.errors import InvalidRequest
from driftwell.tables.headers import matches
from driftwell.tables.numbers import cleaned, readings

Cell = str | float
Row = tuple[int, list[Cell]]  # with its number, as a spreadsheet shows it

DELIMITERS = ",", ";", "\t", "|", " "
HEADER_WITHIN, MOST_COLUMNS = 60, 1000
_END = "\x03"  # put after the text; an open quote swallows it


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    rows: list[Row]  # below the header, without the empty ones
    delimiter: str = ""


def lay_out(table: str | list[Any], columns: dict[str, str]) -> Layout:
    if isinstance(table, str):
        text = table.rstrip("\x1a")  # DOS's end of file
        trials = {d: list(islice(_split(text, d), HEADER_WITHIN)) for d in DELIMITERS}
        delimiter = max(trials, key=lambda d: _header_place(trials[d], columns)[1])
        rows = list(_split(text, delimiter))
        number, last = rows.pop()
        if last != [_END]:
            raise InvalidRequest(
                "/table", f'Row {number} opens a " that is never closed. Remove it.'
            )
        for number, cells in rows:
            inner = [line for cell in cells for line in str(cell).split("\n")[1:]]
            if any(
                sum(bool(readings(c.strip())) for c in line.split(delimiter)) > 1 for line in inner
            ):
                raise InvalidRequest(
                    "/table", f'In row {number}, a " swallows later rows. Remove it.'
                )
    elif all(isinstance(row, dict) for row in table):
        keys = sorted({key for row in table for key in row})
        _check_width(len(keys) * max(1, len(table) / 2000))
        rows = [(i + 1, [_cell(row.get(key), i) for key in keys]) for i, row in enumerate(table)]
        return Layout(list(map(cleaned, keys)), [row for row in rows if _filled(row[1])])
    elif all(isinstance(row, list) for row in table):
        rows = [(i + 1, [_cell(value, i) for value in row]) for i, row in enumerate(table)]
        rows, delimiter = [row for row in rows if _filled(row[1])], ""
    else:
        raise InvalidRequest("/table", "Give rows that are all objects, or lists under a header.")
    if not rows:
        raise InvalidRequest("/table", "The table is empty. Give a header and rows of numbers.")
    place, _ = _header_place(rows[:HEADER_WITHIN], columns)
    _check_width(len(rows[place][1]))
    return Layout(list(map(str, rows[place][1])), rows[place + 1 :], delimiter)


def _check_width(columns: float) -> None:
    if columns > MOST_COLUMNS:
        raise InvalidRequest("/table", "The table has too many columns. Keep those that matter.")


def _filled(cells: list[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _cell(value: Any, index: int) -> Cell:
    if isinstance(value, list | dict):
        raise InvalidRequest(f"/table/{index}", "A cell must be a number, text or null.")
    if isinstance(value, bool | str):
        return cleaned(str(value))
    return "" if value is None else float(value)


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if delimiter == " ":  # a unit stays with its header, and a trailing space is no cell
                row = re.split("\0(?![(\\[])", "\0".join(row).strip("\0"))
            cells: list[Cell] = [cleaned(cell.replace("\0", " ")) for cell in row]
            if _filled(cells):
                yield number, cells
    except csv.Error:  # a cell of enormous length
        yield number + 1, []


def _header_place(rows: list[Row], columns: dict[str, str]) -> tuple[int, tuple[int, int]]:
    """The likeliest header row, and how convincing it is, to compare delimiters by.

    It is the last row that names a dose and a response before the numbers begin, since a title
    may hold those words too. Failing that, it is the first row of the usual width.
    """

    def numbers(cells: list[Cell]) -> int:
        return sum(isinstance(cell, float) or bool(readings(cell)) for cell in cells[:MOST_COLUMNS])

    place, named = None, 0
    for index, (_, cells) in enumerate(rows):
        headers = list(map(str, cells[:MOST_COLUMNS]))
        found = [matches(headers, role, columns.get(role)) for role in ("dose", "response")]
        if all(found):
            place, named = index, 1
        elif named and numbers(cells) > 1:
            break
    width, agreeing = next(iter(Counter(len(cells) for _, cells in rows).most_common()), (0, 0))
    if place is None:
        place = next((i for i, (_, cells) in enumerate(rows) if _filled(cells) >= min(width, 2)), 0)
    below = rows[place + 1 :]
    tidy = sum(numbers(cells) for _, cells in below if len(cells) == len(rows[place][1]) > 1)
    return place, (named, tidy + agreeing * (width > 1))

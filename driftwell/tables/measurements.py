"""The numbers to fit, picked out of a table by role."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from driftwell.arrays import Array
from driftwell.errors import InvalidRequest, pointer_to, suggestion
from driftwell.schema import LARGEST
from driftwell.tables import headers as naming
from driftwell.tables.layout import Cell, Row, lay_out
from driftwell.tables.numbers import MISSING, cleaned, decimal_marks, readings

SUMMARY = re.compile(
    r"(?i)((grand |sub)?total|summe?|mean|average|avg|median|sd|sem|stdev|min|max):?"
)
SAME_UNIT = ("dose", "priming_strength"), ("priming_duration", "gap")
# Where nothing else tells, 1,234 is a fraction beside semicolons and 1.234 is one elsewhere.
_USUAL_MARK = {";": ","}


@dataclass
class Measurements:
    rows: list[int] = field(default_factory=list)  # numbered as in the table
    values: dict[str, Array] = field(default_factory=dict)  # by role
    headers: dict[str, str] = field(default_factory=dict)  # by role
    warnings: dict[str, str] = field(default_factory=dict)  # by code


def read_table(
    table: str | list[Any], columns: dict[str, str], where: dict[str, Any], decimal: str | None
) -> Measurements:
    return _Reader(table, columns, decimal).read(where)


class _Reader:
    def __init__(
        self, table: str | list[Any], columns: dict[str, str], decimal: str | None
    ) -> None:
        self.layout, self.decimal = lay_out(table, columns), decimal
        self.headers, self.found = self.layout.headers, Measurements()
        self.marks: dict[int, str | None] = {}
        self.places: dict[str, int] = {}
        for role in sorted(naming.OBVIOUS, key=lambda role: role not in columns):
            place = naming.column(self.headers, role, columns.get(role), f"/columns/{role}")
            if place not in (None, *self.places.values()):
                self.places[role] = int(place or 0)
            elif place is not None and (role in columns or role in ("dose", "response")):
                raise InvalidRequest(f"/columns/{role}", "One column has two roles. Name another.")

    def read(self, where: dict[str, Any]) -> Measurements:
        rows = [self._fitted(row) for row in self.layout.rows]
        rows = [row for row in rows if row[1] != self.headers]  # a header, pasted in again
        rows, used = self._without_summaries(rows), set(self.places.values())
        for header, wanted in where.items():
            place = naming.column(self.headers, header, header, pointer_to("where", header)) or 0
            rows = self._selected(rows, place, wanted, pointer_to("where", header))
            used.add(place)

        skipped, numbers = [], []
        for number, cells in rows:
            chosen = [cells[place] for place in self.places.values()]
            units = number == self.layout.rows[0][0] and not any(map(_has_digit, chosen))
            if units or any(
                isinstance(cell, str) and cell.casefold() in MISSING for cell in chosen
            ):
                skipped.append(number)
            else:
                self.found.rows.append(number)
                numbers.append([self._number(number, cells, role) for role in self.places])
        by_role = np.reshape(numbers, (-1, len(self.places))).T
        self.found.values = dict(zip(self.places, by_role, strict=True))
        self.found.headers = {role: self.headers[place] for role, place in self.places.items()}
        self._warn(skipped, [h for place, h in enumerate(self.headers) if place not in used])
        return self.found

    def _fitted(self, row: Row) -> Row:
        """As wide as the header. A row that is wider has most likely been split in a number."""
        number, cells = row
        named = max(index for index, header in enumerate(self.headers) if header) + 1
        extra = [cell for cell in cells[named:] if cell != ""]
        short = len(cells) < named and self.layout.delimiter == " "
        if short or (len(cells) > len(self.headers) and extra) or any(map(_is_digits, extra)):
            raise InvalidRequest(
                "/table",
                f"Row {number} has {len(cells)} cells under {named} headers. Give every column a "
                "header, and with decimal commas use semicolons or tabs between cells.",
            )
        return number, (cells + [""] * len(self.headers))[: len(self.headers)]

    def _without_summaries(self, rows: list[Row]) -> list[Row]:
        """Drops closing rows such as Total or Mean, unless the same word also labels data."""
        counts = Counter(cell for _, cells in rows for cell in set(cells))
        dropped = []
        while rows and any(counts[c] == 1 and SUMMARY.fullmatch(str(c)) for c in rows[-1][1]):
            dropped.append(str(rows.pop()[0]))
        if dropped:
            message = f"Row(s) {', '.join(dropped[::-1])} look like summaries, and were skipped."
            self.found.warnings["summary_rows"] = message
        return rows

    def _selected(self, rows: list[Row], place: int, wanted: Any, pointer: str) -> list[Row]:
        text = cleaned(str(wanted))
        number = readings(text).get(".")
        chosen = [
            row
            for row in rows
            if row[1][place] == text
            or (number is not None and self._value(row[1][place], place) == number)
        ] or [row for row in rows if str(row[1][place]).casefold() == text.casefold()]
        if not chosen:
            seen = {str(cells[place])[:60] for _, cells in rows}
            raise InvalidRequest(
                pointer, f"No row that is left has '{text}'. {suggestion(text, seen)}"
            )
        return chosen

    @cached_property
    def _table_mark(self) -> str | None:
        marks = set(decimal_marks(cell for _, cells in self.layout.rows for cell in cells))
        return marks.pop() if len(marks) == 1 else None

    def _mark(self, place: int) -> str | None:
        """The decimal mark that this column shows, or else the whole table."""
        if place not in self.marks:
            cells = (cells[place] for _, cells in self.layout.rows if place < len(cells))
            own = Counter(decimal_marks(cells)).most_common(1)
            self.marks[place] = self.decimal or (own[0][0] if own else self._table_mark)
        return self.marks[place]

    def _value(self, cell: Cell, place: int) -> float | None:
        if isinstance(cell, float):
            return cell
        options, mark = readings(cell), self._mark(place)
        if mark is None:
            usual = _USUAL_MARK.get(self.layout.delimiter, ".")
            if len(set(options.values())) > 1 and usual not in cell:
                return None
            mark = usual if usual in options else next(iter(options), usual)
        return options.get(mark)

    def _number(self, row: int, cells: list[Cell], role: str) -> float:
        place = self.places[role]
        cell, value = cells[place], self._value(cells[place], place)
        where = f"Row {row}, column '{self.headers[place]}': '{str(cell)[:40]}'"
        options = readings(cell) if isinstance(cell, str) else {}
        if value is None:
            reason = {
                0: "is not a number. Write a plain number, or NA to skip the row.",
                1: "has another decimal mark than the rest. Use one throughout.",
                2: "may hold a decimal mark or grouped thousands. Set `decimal` to '.' or ','.",
            }[len(options)]
            raise InvalidRequest("/table", f"{where} {reason}")
        if abs(value) > LARGEST or (value < 0 and role != "response"):
            lowest = -LARGEST if role == "response" else 0
            raise InvalidRequest(
                "/table", f"{where} cannot be a {role}. Give {lowest:g} to {LARGEST:g}."
            )
        if options and abs(value) > min(map(abs, options.values())) and not self.decimal:
            message = f"{where} was read as {value:g}. If that is wrong, set `decimal`."
            self.found.warnings.setdefault("grouped_thousands", message)
        return value

    def _warn(self, skipped: list[int], unused: list[str]) -> None:
        warnings = self.found.warnings
        if skipped:
            listed = ", ".join(map(str, skipped[:10])) + (", …" if len(skipped) > 10 else "")
            warnings["skipped_rows"] = (
                f"{len(skipped)} row(s) with a missing value were skipped: {listed}."
            )
        if suspects := [f"'{header}'" for header in unused if naming.looks_like_priming(header)]:
            warnings["unused_column"] = (
                f"{', '.join(suspects[:10])} may describe priming, but went unused. If so, name it "
                "in `columns` as priming_strength, priming_duration or gap."
            )
        for roles in SAME_UNIT:
            units = {naming.name_and_unit(self.found.headers.get(role, ""))[1] for role in roles}
            if len(units - {""}) > 1:
                warnings["units_differ"] = (
                    f"The headers of {' and '.join(roles)} name different units, and nothing is "
                    "converted. Put both in one unit."
                )


def _has_digit(cell: Cell) -> bool:
    return any(map(str.isdigit, str(cell)))


def _is_digits(cell: Cell) -> bool:
    return str(cell).isdigit()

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

SUMMARY = re.compile(r"(?i)((grand |sub)?total|summe?|mean|average|avg|median|sd|sem|stdev):?")
UNPRIMED = {"none", "naive", "unprimed"}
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
        self.units = self._units_row(rows)
        selectors = []
        for header, wanted in where.items():
            place = naming.column(self.headers, header, header, pointer_to("where", header)) or 0
            rows = self._selected(rows, place, wanted, pointer_to("where", header))
            selectors.append(place)
        rows = self._without_summaries(rows)

        skipped, numbers = [], []
        for number, cells in rows:
            self._fill_unprimed(cells)
            if any(_is_missing(cells[place]) for place in self.places.values()):
                skipped.append(number)
            else:
                self.found.rows.append(number)
                numbers.append([self._number(number, cells, role) for role in self.places])
        by_role = np.reshape(numbers, (-1, len(self.places))).T
        self.found.values = dict(zip(self.places, by_role, strict=True))
        self.found.headers = {role: self.headers[place] for role, place in self.places.items()}
        if skipped:
            message = (
                f"{len(skipped)} row(s) with a missing value were skipped: {_listed(skipped)}."
            )
            self.found.warnings["skipped_rows"] = message
        for place in set(range(len(self.headers))) - {*self.places.values(), *selectors}:
            self._check_unused(place, [cells[place] for _, cells in rows])
        self._check_units()
        return self.found

    def _units_row(self, rows: list[Row]) -> dict[str, str]:
        """Takes off a row of units under the header, if there is one."""
        first = {role: str(rows[0][1][place]) for role, place in self.places.items() if rows}
        if all(map(_is_missing, first.values())) or any(
            text[:1] in set("0123456789+-.<>") for text in first.values()
        ):
            return {}
        number, _ = rows.pop(0)
        if any(map(naming.changes_meaning, first.values())):
            raise InvalidRequest(
                "/table", f"Row {number} says a column is transformed. Give plain values."
            )
        self.found.warnings["units_row"] = f"Row {number} was taken for units, and skipped."
        return first

    def _fill_unprimed(self, cells: list[Cell]) -> None:
        """Controls often say `none` for priming, and leave its timing empty."""
        place = self.places.get("priming_strength")
        if place is not None and (
            str(cells[place]).casefold() in UNPRIMED or self._value(cells[place], place) == 0
        ):
            cells[place] = 0.0
            for role in self.places.keys() & {"priming_duration", "gap"}:
                if _is_missing(cells[self.places[role]]):
                    cells[self.places[role]] = 0.0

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
        """Drops rows such as Total or SD, unless one such word labels every row."""
        dropped: set[int] = set()
        for place, header in enumerate(self.headers):
            labels = {
                n: str(c[place]).casefold() for n, c in rows if SUMMARY.fullmatch(str(c[place]))
            }
            if len(labels) < len(rows):
                dropped |= labels.keys()
            elif len(set(labels.values())) > 1:
                raise InvalidRequest(
                    "/where", f"'{header}' mixes kinds of summary. Pick one in `where`."
                )
        if dropped:
            message = f"Rows that look like summaries were skipped: {_listed(sorted(dropped))}."
            self.found.warnings["summary_rows"] = message
        return [row for row in rows if row[0] not in dropped]

    def _selected(self, rows: list[Row], place: int, wanted: Any, pointer: str) -> list[Row]:
        text = cleaned(str(wanted))
        number = readings(text).get(".")
        exact, alike, blank = [], [], []
        for row in rows:
            cell = row[1][place]
            if cell == text or (number is not None and self._value(cell, place) == number):
                exact.append(row)
            elif str(cell).casefold() == text.casefold():
                alike.append(row)
            elif cell == "":
                blank.append(row)
        if not (exact or alike):
            seen = {str(cells[place])[:60] for _, cells in rows}
            raise InvalidRequest(
                pointer, f"No row that is left has '{text}'. {suggestion(text, seen)}"
            )
        if doubtful := sorted(number for number, _ in blank + (alike if exact else [])):
            self.found.warnings["near_misses"] = (
                f"`where` left out rows whose '{self.headers[place]}' is empty or differs only in "
                f"case: {_listed(doubtful)}. Label them '{text}' if they belong."
            )
        return exact or alike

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

    def _check_unused(self, place: int, cells: list[Cell]) -> None:
        header, advice = self.headers[place], None
        if naming.name_and_unit(header)[0].endswith(("unit", "units")):
            if len(set(cells) - {""}) > 1:
                raise InvalidRequest("/table", f"'{header}' holds several units. Convert to one.")
        elif naming.looks_like_priming(header):
            advice = "may describe priming. If so, give it its role in `columns`"
        elif any(naming.resembles(header, role) for role in ("dose", "response")) or (
            not header
            and place > self.places["response"]
            and any(self._value(c, place) for c in cells)
        ):
            advice = "may hold doses or responses too. Put replicates in rows of their own"
        if advice:
            name = f"'{header}'" if header else str(place + 1)
            earlier = self.found.warnings.get("unused_column", "")
            self.found.warnings["unused_column"] = (
                f"{earlier[:1000]} Column {name} went unused, but {advice}.".strip()
            )

    def _check_units(self) -> None:
        for roles in SAME_UNIT:
            labels = [
                f"{self.found.headers.get(role, role)} ({self.units.get(role, '')})"
                for role in roles
            ]
            if len({naming.name_and_unit(label)[1] for label in labels} - {""}) > 1:
                self.found.warnings["units_differ"] = (
                    f"The headers of {' and '.join(roles)} name different units, and nothing is "
                    "converted. Put both in one unit."
                )


def _listed(rows: list[int]) -> str:
    return ", ".join(map(str, rows[:10])) + (", …" if len(rows) > 10 else "")


def _is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def _is_digits(cell: Cell) -> bool:
    return str(cell).isdigit()

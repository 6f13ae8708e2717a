"""Turns an uploaded file into CSV text, so that the stored request can be posted again."""

import codecs
import csv
import io
import warnings
import zipfile
from typing import Any

from driftwell.errors import InvalidRequest, require_known

MOST_CELLS, MOST_UNPACKED_BYTES = 500_000, 50 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def table_text(data: bytes, sheet: str | None = None) -> str:
    if data.startswith(b"PK\x03\x04"):
        return _workbook_text(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InvalidRequest(
            "/table", "This is an old or locked Excel file. Save it as xlsx or CSV."
        )
    # A wrong guess of code page can garble a header, which is then not found, but never a digit.
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8-sig", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            return text.rstrip("\0")
    raise InvalidRequest("/table", "This is not a text file or an xlsx workbook. Save it as CSV.")


def _workbook_text(data: bytes, sheet: str | None) -> str:
    try:
        sheets = _sheets(data)
    except InvalidRequest:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InvalidRequest("/table", "This is not a readable xlsx file. Save it again.") from None
    if sheet is None:
        filled = [name for name, rows in sheets.items() if sum(map(_has_numbers, rows)) > 1]
        if len(filled) > 1:
            names = ", ".join(filled)
            raise InvalidRequest("/sheet", f"Several sheets hold numbers: {names}. Give `sheet`.")
        sheet = next(iter(filled or sheets), "")
    require_known(sheet, sheets, "sheet", "/sheet")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(sheets[sheet])
    return text.getvalue()


def _has_numbers(row: list[Any]) -> bool:
    return sum(any(map(str.isdigit, str(cell)[:2])) for cell in row) > 1


def _sheets(data: bytes) -> dict[str, list[list[Any]]]:
    import openpyxl

    too_large = InvalidRequest("/table", "The workbook is too large. Keep only the rows to fit.")
    if (
        sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > MOST_UNPACKED_BYTES
    ):
        raise too_large
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
            sheet.reset_dimensions()  # some writers state them wrongly, which would cut rows off
            sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                if (cells := cells + len(row) + 1) > MOST_CELLS:
                    raise too_large
                sheets[sheet.title].append(list(map(_unambiguous, row)))
    return sheets


def _unambiguous(cell: Any) -> Any:
    """A fourth decimal keeps a true number such as 1.234 from looking like grouped thousands."""
    return f"{cell!r}0" if isinstance(cell, float) and repr(cell)[-4:-3] == "." else cell

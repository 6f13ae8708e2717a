import io
import json

import openpyxl
import pytest

import driftwell
from driftwell.tables.files import table_text
from driftwell.tables.measurements import read_table

DOSES, RESPONSES = [0, 0.5, 2, 10, 1250], [-0.25, 1.234, 40, 95.5, 101]
BODY = "".join(f"{dose},{response}\n" for dose, response in zip(DOSES, RESPONSES, strict=True))
CLEAN = f"dose,response\n{BODY}"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def read(table, columns=None, where=None, decimal=None):
    table = table_text(table) if isinstance(table, bytes) else table
    return read_table(table, columns or {}, where or {}, decimal)


ROWS = [["Dose (µM)", "Response"], *map(list, zip(DOSES, RESPONSES, strict=True))]
SAME = {
    "bom": CLEAN.encode("utf-8-sig"),
    "bom in text": f"\ufeff{CLEAN}",
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": f"Dose [µM],RESPONSE (a.u.)\n{BODY}".encode("cp1252"),
    "decimal commas": GERMAN,
    "grouped": GERMAN.replace("1250", "1.250"),
    "grouped in quotes": CLEAN.replace("1250", '"1,250"'),
    "tabs and commas": GERMAN.replace(";", "\t"),
    "title": f"Dose, response\nPlate 3; run 2\n\n{CLEAN}",
    "sep line": f"sep=;\n{GERMAN}",
    "empty rows": CLEAN.replace("\n", "\r\n,\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "padded": CLEAN.replace(",", " ,\u00a0").replace("-", "−"),
    "units row": f"dose_uM,response\nuM,a.u.\n{BODY}",
    "missing": f"{CLEAN}3,NA\n,7\n4,\n",
    "header again": CLEAN.replace("\n10,", "\ndose,response\n10,"),
    "total row": "well,dose,response\n"
    + "".join(f"A,{row}\n" for row in BODY.split())
    + "Total,1262.5,237",
    "spaces": "dose (nM) response \n" + BODY.replace(",", "  ").replace("\n", " \n"),
    "objects": [{"response": r, "DOSE": str(d)} for d, r in ROWS[1:]],
    "lists": ROWS,
    "xlsx": workbook(notes=[["made on Monday"]], data=[["Plate 3"], [], *ROWS]),
}


@pytest.mark.parametrize("form", SAME)
def test_a_resaved_table_reads_the_same(form):
    values = read(SAME[form]).values
    assert (values["dose"].tolist(), values["response"].tolist()) == (DOSES, RESPONSES)


def test_skipped_rows_are_counted_and_numbered():
    assert read(SAME["missing"]).warnings == {
        "skipped_rows": "3 row(s) with a missing value were skipped: 7, 8, 9."
    }


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (CLEAN.replace(".", ","), "Row 2 has 3 cells under 2 headers"),
        (CLEAN.replace("95.5", '"95,5"'), "Row 5, column 'response'.*another decimal mark"),
        ("dose\tresponse\n1,250\t3\n", "Row 2.*Set `decimal`"),
        ("dose;response\n1.250;3\n", "Row 2.*Set `decimal`"),
        (CLEAN.replace("40", "<40"), "Row 4.*not a number"),
        (CLEAN.replace("40", "4_0"), "Row 4.*not a number"),
        (CLEAN.replace("1250", "10³"), "Row 6.*not a number"),
        (CLEAN.replace("40", "1e999"), "Row 4"),
        (CLEAN.replace("\n2,", "\n-2,"), "Row 4.*cannot be a dose"),
        (CLEAN.replace("40", '"40'), "Row 4 opens"),
        (f"dose (log10),response\n{BODY}", "plainly the dose"),
        ("dose,Dose,response\n1,2,3\n", "Both 'dose'"),
        ('dose,response,note\n0,0,"a\n1,5,\n2,8,"b\n3,9,', "row 2, a . swallows"),
        ("dose,unit,response\n100,nM,1\n1,uM,2", "several units"),
        (f"dose,response\nlog(nM),au\n{BODY}", "Row 2.*transformed"),
        ("dose,response,what\n1,2,Mean\n1,0.1,SD", "Pick one in `where`"),
        (BODY, "plainly the dose"),
        ("", "empty"),
        ([{"dose": True, "response": 1}, {"dose": 1, "response": 1}], "Row 1.*not a number"),
        (b"\xd0\xcf\x11\xe0old", "Save it as xlsx"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (workbook(a=ROWS, b=ROWS), "Several sheets hold numbers: a, b"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_doubt_is_a_message_with_the_row_and_the_cause(table, cause):
    with pytest.raises(driftwell.InvalidRequest, match=cause):
        read(table)


def test_decimal_settles_a_doubt():
    assert read("dose\tresponse\n1,250\t3\n", decimal=",").values["dose"] == [1.25]


def test_columns_and_where_pick_from_a_wider_table():
    table = "Strain;copies;IPTG_uM;fold\nO2;1,0;1;0,5\nO1;1;2;x\no2;2;3;0,7\nO2;1;4;0,9\n"
    columns = {"dose": "iptg_um", "response": "fold"}
    assert read(table, columns, {"strain": "O2", "copies": 1}).rows == [2, 5]
    with pytest.raises(driftwell.InvalidRequest, match="Did you mean 'O1'"):
        read(table, columns, {"strain": "O11"})


def test_different_units_are_warned_of():
    assert "units_differ" in read("dose (nM),response,Priming strength (µM)\n1,2,3\n").warnings


@pytest.mark.parametrize("form", ["xlsx", "utf-16", "code page"])
def test_an_upload_gives_the_clean_fit_and_a_request_to_post_again(service, form):
    request = {"frozen": True, "free": ["epsilon0", "scale"]}
    fields = {"request": json.dumps({"free": request["free"]}), "frozen": "true"}
    files = {"table": ("my data", SAME[form])}
    job = service.http.post("/v1/analyses/fit?wait=60", data=fields, files=files).json()
    assert (
        job["result"]["estimates"] == driftwell.run("fit", request | {"table": CLEAN})["estimates"]
    )
    assert driftwell.run("fit", job["request"]) == job["result"]


@pytest.mark.parametrize(
    ("table", "where", "rows", "code"),
    [
        ("s,dose,response\nWT,0,0\nwt,1,5\n,2,6\nWT,3,7", {"s": "WT"}, [2, 5], "near_misses"),
        ("rep,dose,response\n1,1,4\nMean,1,4\nSD,1,0\n1,2,5\nMean,2,5", {}, [2, 5], "summary_rows"),
        ("dose,response,,\n1,0.5,0.7,0.6", {}, [2], "unused_column"),
        ("dose,response,response.1\n1,0.5,0.7", {}, [2], "unused_column"),
        ("dose,response,priming strength\nnM,au,uM\n1,2,3", {}, [3], "units_differ"),
    ],
)
def test_what_is_left_out_is_said(table, where, rows, code):
    found = read(table, where=where)
    assert (found.rows, code in found.warnings) == (rows, True)


def test_a_priming_column_is_not_the_dose_and_controls_need_no_timing():
    values = read("Dose (priming),Test dose,Response,Gap\nnone,1,2,\n0,1,2,NA\n3,1,2,4").values
    assert {role: column.tolist() for role, column in values.items()} == {
        "dose": [1, 1, 1],
        "response": [2, 2, 2],
        "priming_strength": [0, 0, 3],
        "gap": [0, 0, 4],
    }

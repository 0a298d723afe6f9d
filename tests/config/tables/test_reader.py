import datetime
import re
import zipfile

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from config import units
from config.errors import InputError
from config.fields import positive
from config.loader import Setup, load_job
from config.tables import cells as tables_cells
from config.tables import reader as tables
from config.tables.reader import Column, read_table
from tests.helpers import copy_of, folder_of

COLUMNS = (
    Column("gauge", required=False),
    Column("p0", (units.PRESSURE,), check=positive),
    Column("u_p0", (units.PRESSURE,), required=False, relative_to="p0"),
    Column("T_start", (units.TEMPERATURE,)),
    Column("zero", (units.PRESSURE,), required=False),
)
CLEAN = "gauge,p0_Pa,T_start / °C,zero_Pa\nA,1000,23.5,-0.001\nA,20.016,22,0\n"
VALUES = [
    {"gauge": "A", "p0": 1000, "T_start": approx(296.65), "zero": -0.001},
    {"gauge": "A", "p0": 20.016, "T_start": approx(295.15), "zero": 0},
]
CELLS = [["gauge", "p0_Pa", "T_start / °C", "zero_Pa"], ["A", 1000, 23.5, -0.001], ["A", 20.016, "22", 0]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "table"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [row.values for row in read_table(path, COLUMNS).rows]

    return read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def with_sheet_edited(folder, edit):
    workbook(data=CELLS).save(folder / "plain.xlsx")
    with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(folder / "new", "w", 8, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == SHEET else old.read(name))
    return (folder / "new").read_bytes()


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": "\n".join('"' + '","'.join(line.split(";")) + '"' for line in GERMAN.splitlines()),
    "CRLF and a byte-order mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": ("Meßreihe\n" + GERMAN).encode("cp1252"),
    "Shift-JIS": ("校正データ\n" + CLEAN.replace("°C", "℃").replace("1000", "１０００")).encode("cp932"),
    "title": "sep=;\nGauge A, p0 against T_start\n\n;;;\n" + GERMAN,
    "empty rows and comments": CLEAN.replace("\nA", "\n\n,, ,\n# warm, dry\nA"),
    "header as a comment": "# " + CLEAN,
    "header repeated": CLEAN.replace("\nA,20", "\ngauge,p0_Pa,T_start / °C,zero_Pa\nA,20"),
    "extra columns": CLEAN.replace("Pa\n", "Pa,p0_target_Pa,remark\n").replace("1\n", '1,5,"a,\nb"\n'),
    "an index": "," + CLEAN.replace("\nA", "\n#1,A"),
    "trailing separators": CLEAN.replace("1\n", "1,,\n"),
    "case and spaces": CLEAN.replace("gauge,p0_Pa,T_start", " GAUGE , P0  [ pa ], t start").replace("A,20", " a , 20"),
    "spellings of numbers": CLEAN.replace("-0.001", "−1.0E-03").replace("23.5", "２３．５").replace("1000", "1 000 Pa"),
    "no last line end": CLEAN.rstrip(),
    "xlsx": workbook(notes=[["about p0"]], data=[["Title"], [], *([None, *row] for row in CELLS)]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_values(read, form):
    assert read(FORMS[form]) == VALUES


@pytest.mark.parametrize(
    ("heading", "pascals"),
    [("p0_kPa", 2e3), ("p0 [mbar]", 200), ("p0 (Torr)", 266.64474), ("p0/hPa", 200), ("p₀ in mPa", 2e-3)],
)
def test_the_unit_stands_in_the_header(read, heading, pascals):
    assert read(f"{heading},T_start_K\n2,300")[0]["p0"] == approx(pascals)


def test_a_percentage_is_taken_of_each_rows_own_value(read):
    rows = "1,300,1\n10,300,1\n100,300,1"
    assert [row["u_p0"] for row in read("p0_Pa,T_start_K,u(p0) / %\n" + rows)] == approx([0.01, 0.1, 1])
    assert [row["u_p0"] for row in read("p0_Pa,T_start_K,u_p0_Pa\n" + rows)] == [1, 1, 1]


def test_a_cell_formatted_as_a_percentage_is_read_as_it_shows(read):
    book = workbook(data=[["p0_Pa", "T_start_K", "u_p0 [%]"], [100, 300, 0.005], [100, 300, 0.5], [100, 300, 0.5]])
    book["data"]["C2"].number_format, book["data"]["C3"].number_format = "0.0%", '0.0" %"'
    assert [row["u_p0"] for row in read(book)] == approx([0.5] * 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1000", '"1,000"'), "row 2, column 'p0_Pa': '1,000' could mean 1.000 or 1000"),
        ("p0_Pa;T_start_K\n1,000;300", "row 2, column 'p0_Pa': '1,000' could mean"),
        (GERMAN.replace("1000", "1.000"), "row 2, column 'p0_Pa': '1.000' could mean"),
        ("p0_Pa;T_start_K\n1.000;300", "'1.000' could mean"),
        (CLEAN.replace("1000", "1,000"), "row 2: has more cells than the header"),
        ("p0_Pa,T_start_K,note\n5,300,\n1,000,300,", "row 3: has more cells than the header"),
        (CLEAN.replace("p0_Pa", "p0_mpa"), "row 1, column 'p0_mpa': the unit 'mpa' could be mPa or MPa"),
        (CLEAN.replace("p0_Pa", "p0"), "row 1, column 'p0': has no unit"),
        (CLEAN.replace("zero_Pa", "zero_mV"), "'mV' is not a unit of zero"),
        (CLEAN.replace("zero_Pa", "zeros_Pa"), "did you mean 'zero'"),
        (CLEAN.replace("zero_Pa", "U_p0_Pa"), "column 'U_p0_Pa': U means an expanded uncertainty"),
        (CLEAN.replace("zero_Pa", "u_pO_Pa"), "is no uncertainty that we know"),
        (CLEAN.replace("zero_Pa", "p0 [mbar]"), "gives p0 again"),
        (CLEAN.replace("gauge", "gauge name"), "looks like the column 'gauge'"),
        (CLEAN.replace("T_start / °C", "remark"), "has no column 'T_start'"),
        (CLEAN.replace("1000", "1 kPa"), "not a number in the column's unit"),
        (CLEAN.replace("1000", "NaN"), "'NaN' is not a number"),
        (CLEAN.replace("1000", "9.9E37"), "beyond anything"),
        (CLEAN.replace("1000", "-5"), "is -5 Pa, but must be above zero"),
        ("p0_Pa,T_start_K\n5,300\n#DIV/0!,300", "row 3, column 'p0_Pa': '#DIV/0!' is not a number"),
        (CLEAN.replace(",0\n", "\n"), "row 3, column 'zero_Pa': is empty"),
        (CLEAN.replace("A,1000", '"A,1000'), "row 2: opens a quotation mark"),
        (CLEAN + "Mean,510,22.7,0\n", "row 4: is a summary"),
        (CLEAN + "checked\n", "row 4: holds a remark"),
        (CLEAN.splitlines()[0], "no rows follow"),
        ("", "has no header"),
        (bytes.fromhex("d0cf11e0a1b11ae1"), "save it as xlsx"),
        (b"PK\x03\x04 cut short", "is damaged"),
        (workbook(a=CELLS, b=CELLS), "on the sheets 'a', 'b'"),
        (workbook(a=[CELLS[0], ["A", "=1+1", 23, 0]]), "sheet 'a': row 2, column 'p0_Pa': .*never calculated"),
        (workbook(a=[CELLS[0], ["A", 1, datetime.date(2030, 5, 23), 0]]), "'2030-05-23.*' is not a number"),
        (workbook(a=[CELLS[0], ["A", True, 23, 0]]), "'True' is not a number"),
    ],
)
def test_what_is_unclear_or_wrong_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_all_mistakes_come_at_once_up_to_a_cap(read):
    with pytest.raises(InputError) as few:
        read("Title\n\np0_Pa,T_start\nx,1\n\n-1,1\n")
    assert [problem.key.split(",")[0] for problem in few.value.problems] == ["row 3", "row 4", "row 6"]
    with pytest.raises(InputError, match="more mistakes than these 20") as many:
        read("p0_Pa,T_start_K\n" + "x,y\n" * 500)
    assert len(many.value.problems) == 21


def test_the_limits_of_size(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    assert read(CLEAN) == VALUES
    for content, limit in [(CLEAN + "A,1,2,3", "2 rows"), ("x," * 1001, "1,000 columns"), (bytes(20_000_001), "20 MB")]:
        with pytest.raises(InputError, match=f"limit of {limit}"):
            read(content)


def test_workbooks_that_unfold_into_too_much(read, tmp_path, monkeypatch):
    monkeypatch.setattr(tables_cells, "MAX_CELLS", 50_000)
    wide = b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (n, n) for n in range(4, 10))
    for edit, message in [
        (lambda xml: xml + b" " * 50_000_000, "50 MB when unpacked"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "a">]>' + xml, "is damaged"),
        (lambda xml: xml.replace(b"</sheetData>", wide + b"</sheetData>"), "50,000 cells"),
        (lambda xml: xml.replace(b"</row>", b"<c/>" * 20_000 + b"</row>"), "50,000 XML tags"),
        (lambda xml: xml[:-80], "is damaged"),
    ]:
        with pytest.raises(InputError, match=message):
            read(with_sheet_edited(tmp_path, edit))


def test_a_workbook_that_understates_its_size_loses_no_row(read, tmp_path):
    assert read(with_sheet_edited(tmp_path, lambda xml: xml.replace(b'"A1:D3"', b'"A1:D2"'))) == VALUES


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN)), st.binary(max_size=4) | st.text(',;"\n#.e-²', max_size=4).map(str.encode))
def test_damage_gives_rows_or_a_message(read, place, damage):
    try:
        assert all(row["p0"] > 0 for row in read(CLEAN.encode()[:place] + damage + CLEAN.encode()[place:]))
    except InputError as error:
        assert error.problems


CERTIFICATE = "Pressure [kPa];Error [Pa];U [Pa]\n105;13,1;7\n80;12,5;5,6\n50;9,2;3,8\n20;3;2\n9,5;1,1;1,4\n"


def rig_with_table(folder, content):
    text = (folder_of("three-chamber") / "rig.toml").read_text(encoding="utf-8")
    points = re.search(r"points = \[.*?\n\]", text, re.DOTALL)[0]
    copy_of("three-chamber", folder, rig={points: 'table = "papers/filling.csv"'})
    (folder / "papers").mkdir()
    (folder / "papers" / "filling.csv").write_text(content, encoding="utf-16")
    return folder


def test_a_certificates_table_goes_into_the_snapshot(tmp_path):
    snapshot = load_job(rig_with_table(tmp_path, CERTIFICATE)).snapshot()
    (tmp_path / "papers" / "filling.csv").unlink()
    typed = load_job(folder_of("three-chamber")).rig.gauges["filling"].certificate
    assert Setup.restore(snapshot).rig.gauges["filling"].certificate.points == typed.points
    with pytest.raises(InputError, match=r"gauges\.filling\.certificate\.table: there is no file"):
        load_job(tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CERTIFICATE.replace("U [", "u ["), "u means a standard uncertainty"),
        (CERTIFICATE.replace("Error", "Correction"), "has no column 'error'"),
        (CERTIFICATE + "50;9;4\n", "row 7, column 'Pressure .kPa.': repeats row 4"),
        ("pressure_Pa,error_Pa,U_Pa,k\n1,0,1,2\n2,0,1,3\n", "row 3, column 'k': is 3, but the certificate has k = 2"),
        ("pressure_Pa,error_Pa,U_Pa\n1,0,1\n", "at least two points"),
    ],
)
def test_a_faulty_certificate_table_gives_one_mistake(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_job(rig_with_table(tmp_path, content))
    assert len(refusal.value.problems) == 1


def test_a_certificate_has_a_table_or_points(tmp_path):
    with pytest.raises(InputError, match="not both"):
        load_job(copy_of("three-chamber", tmp_path, rig={"k = 2": 'table = "filling.csv"'}))

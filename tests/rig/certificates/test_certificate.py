import csv
import io
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import typst
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from lxml import etree
from PIL import Image
from pypdf import PdfReader

from config.laboratory import placeholders
from rig.certificates import dcc
from rig.certificates.conformity import decide
from rig.certificates.issuing import Issuer
from rig.records.errors import RecordError
from rig.records.store import Record
from rig.reports import typesetting
from tests.helpers import cli, copy_of
from tests.recorded import damage, enter, enter_without_points

NS = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
LABORATORY = """format = 1
name = "Example Institute"
address = "Example street 2"
country = "de"
prefix = "VAC/"
accreditation = "Accredited as EXAMPLE-0000."
signatory = { name = "A. Signatory", role = "Head" }
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def laboratory(more=""):
    Path("laboratory.toml").write_text(LABORATORY + more, encoding="utf-8")


def issue(*arguments, gauge="CDG"):
    result = cli("certificate", *arguments, "--gauge", gauge, "--out", "out", "--json")
    assert result.code == 0, result.err
    (certificate,) = result.json["certificates"]
    return certificate | {"warnings": " ".join(result.json["warnings"])}


def pages(certificate):
    return [" ".join(page.extract_text().split()) for page in PdfReader(certificate["pdf"]).pages]


def printed(certificate, text):
    """Whatever the spaces and line breaks."""
    return "".join(text.split()) in "".join("".join(pages(certificate)).split())


def xml_text(certificate, path):
    return [each.text for each in etree.parse(certificate["xml"]).xpath(path, namespaces=NS)]


def column(certificate, kind, part="value"):
    (text,) = xml_text(certificate, f"//dcc:quantity[@refType='{kind}']/si:realListXMLList//si:{part}XMLList")
    return text.split()


@pytest.mark.parametrize(
    ("run", "gauge", "figure", "key", "unit"),
    [
        ({}, "CDG", "rig_relativeError", "relative_error", r"\percent"),
        ({}, "SRG", "rig_accommodationCoefficient", "sigma", r"\one"),
        (
            {"folder": "orifice", "targets": ("9e-8 Pa", "9e-5 Pa")},
            "extractor",
            "rig_calibrationRatio",
            "ratio",
            r"\one",
        ),
        ({"folder": "comparison", "targets": ("20 Pa",)}, "CDG-2", "rig_relativeError", "relative_error", r"\percent"),
    ],
)
def test_pdf_xml_csv_and_show_agree_in_every_number(run, gauge, figure, key, unit):
    enter(**run)
    certificate = issue("1", gauge=gauge)
    results = cli("show", "1", "--json").json["gauges"][gauge]["results"]
    lines = cli("show", "1").out.split(f"Gauge {gauge}\n")[1].splitlines()[2 : 2 + len(results)]
    shown = [line.replace("*", "").split() for line in lines]
    kinds = ["basic_referenceValue", "rig_zero", "basic_measuredValue", "basic_measurementError"]
    columns = [column(certificate, kind) for kind in kinds] + [column(certificate, kinds[-1], "valueExpandedMU")]
    columns += [column(certificate, figure), column(certificate, figure, "valueExpandedMU")]
    assert [[cell.lstrip("+") for cell in row] for row in shown] == [list(row) for row in zip(*columns, strict=True)]
    assert [column(certificate, kind, "unit") for kind in (*kinds, figure)] == [[r"\pascal"]] * 4 + [[unit]]

    (file,) = (
        name
        for name in cli("export", "1", "--out", "e", "--format", "csv", "--json").json["files"]
        if "results" in name
    )
    table = [row for row in csv.DictReader(io.StringIO(Path(file).read_text("utf-8-sig"))) if row["gauge"] == gauge]
    factors = column(certificate, kinds[-1], "coverageFactor")
    for cells, k, result, row in zip(shown, factors, results, table, strict=True):
        assert printed(certificate, " ".join([*cells, k]))
        expanded = float(cells[4])
        assert float(row["U_printed_Pa"]) == expanded >= (result["cmc_Pa"] or 0)
        assert expanded == pytest.approx(result["U_reported_Pa"], rel=0.1)
        assert float(k) == pytest.approx(result["k"], abs=0.005)
        for cell, name in zip(cells, ("p_Pa", "zero_Pa", "reading_Pa", "error_Pa"), strict=False):
            assert float(row[name]) == result[name] == pytest.approx(float(cell), abs=expanded / 20)
        scale = 100 if unit == r"\percent" else 1
        assert scale * result[key] == pytest.approx(float(cells[5]), abs=float(cells[6]) / 20)
    (attached,) = PdfReader(certificate["pdf"]).attachments.values()
    assert attached == [Path(certificate["xml"]).read_bytes()]


def test_the_cmc_is_a_floor_and_what_it_does_not_cover_is_marked():
    enter()
    certificate = issue("1")
    p, expanded = (
        [float(value) for value in values]
        for values in (
            column(certificate, "basic_referenceValue"),
            column(certificate, "basic_measurementError", "valueExpandedMU"),
        )
    )
    assert expanded[2] >= 0.002 * p[2] and expanded[3] >= 0.0012 * p[3] + 0.010  # Kataoka's table 2
    assert xml_text(certificate, "//dcc:validXMLList") == ["false false true true"]
    assert re.findall(r"2\.0\d ([*†])", " ".join(pages(certificate))) == list("††**")
    assert printed(certificate, "The errors include the thermal transpiration")


def test_a_flowmeter_is_named_as_the_standard(tmp_path):
    folder = copy_of("orifice", tmp_path / "lab", job={'gas = "N2"': 'flow = "flowmeter"'})
    enter({"rig/flowmeter/certificate": "FLOW-17"}, folder=folder, targets=("3e-5 Pa",))
    certificate = issue("1", gauge="extractor")
    assert printed(certificate, "FLOW-17") and not printed(certificate, "reference gauge")


def test_sigma0_is_never_better_than_the_cmc():
    enter({"rig/cmc": [{"range": ["0.01 Pa", "2 Pa"], "U_relative": "0.5 %"}]})
    certificate = issue("1", gauge="SRG")
    sigma0, _ = xml_text(certificate, "//dcc:result//si:real/si:value")
    expanded, _ = xml_text(certificate, "//si:real//si:valueExpandedMU")
    assert 0.005 <= float(expanded) / float(sigma0) < 0.0052
    assert f"σ0 = {sigma0} ± {expanded}" in cli("show", "1").out
    assert printed(certificate, f"{sigma0} ± {expanded}")


def test_a_real_certificate_passes_ptbs_schema_and_rules():
    from dcclib.validation import SchematronValidator, XsdValidator

    laboratory('logo = "logo.png"\n[wording]\nremarks = "Our own remark."')
    Image.new("RGB", (30, 10), "navy").save("logo.png")
    item = {"tolerance": {"relative": "1 %"}, "condition": "As new", "received": "2024-02-20"}
    enter({"job/gauges/CDG": item, "rig/gauges/filling/certificate/due": "2024-02-01"}, real=True)
    issue("1")
    certificate = issue("1", "--amend", "A second look.")
    assert XsdValidator.from_auto_detection().validate_file(certificate["xml"]).is_valid
    findings = SchematronValidator.for_dcc().validate_file(certificate["xml"])
    assert [f.text for f in (*findings.failed_assertions, *findings.successful_reports) if f.role == "error"] == []
    assert re.fullmatch(r"VAC/\d{4}-0002", certificate["number"])
    wanted = ["Example Institute", "Example customer", "CDG-0001", "As new", "2024-02-20", "2024-03-01", "EXAMPLE-0001"]
    wanted += ["A. Signatory", "Accredited as", "Our own remark.", "after its due date", "A second look."]
    assert [text for text in wanted if not printed(certificate, text)] == []
    assert [text for text in wanted if text not in Path(certificate["xml"]).read_text("utf-8")] == []
    text = pages(certificate)
    assert all(certificate["number"] in page and f"of {len(text)}" in page for page in text)
    assert "End of certificate" in text[-1] and len(PdfReader(certificate["pdf"]).pages[0].images) == 1
    assert not re.search("SIMULATED|DRAFT|UNFINISHED|17025", " ".join(text))
    # Transpiration makes the heated head read about 3 % high at 0.1 and 1 Pa, and 0.8 % at 11 Pa.
    assert xml_text(certificate, "//dcc:conformityXMLList")[0].split()[::3] == ["fail", "pass"]
    assert printed(certificate, "does not conform") and printed(certificate, "guard band")
    with pytest.raises(RecordError, match="not a valid DCC"):
        dcc.validate(Path(certificate["xml"]).read_bytes().replace(b">DE<", b">Germany<"))


@pytest.mark.parametrize(
    ("error", "guarded", "simple"),
    [(0.75, "yes", "yes"), (-0.875, "cannot tell", "yes"), (1.125, "cannot tell", "no"), (-1.375, "no", "no")],
)
def test_decision_rules(error, guarded, simple):
    assert (decide(error, 0.25, 1.0, "guarded").value, decide(error, 0.25, 1.0, "simple").value) == (guarded, simple)


def test_simulated_and_unfinished_stand_on_every_page_and_in_the_xml():
    laboratory()
    enter(points=3)
    certificate = issue("1")
    assert certificate["number"].startswith("SIM-")
    assert all("SIMULATED" in page and "UNFINISHED" in page for page in pages(certificate))
    assert printed(certificate, "3 of this gauge's 4 points") and not printed(certificate, "Accredited as")
    for mark in ("simulated", "unfinished"):
        assert mark.upper() in xml_text(certificate, f"//dcc:statement[@refType='rig_{mark}']//dcc:content")[0]


def test_a_run_is_left_out_of_a_certificate_only_with_a_reason():
    enter(), enter()
    joint = issue("1", "2")
    refused = cli("certificate", "1", "--out", "out")
    assert refused.code == 2 and joint["number"] in refused.err and "--amend" in refused.err
    assert issue("1", "--amend", "The second run was cut short.")["replaces"] == [joint["number"]]


def test_a_certificate_is_issued_once_and_a_change_makes_an_amendment():
    enter()
    first, rotor = issue("1"), issue("1", gauge="SRG")
    original = Path(first["pdf"]).read_bytes()
    assert (issue("1")["number"], issue("1")["new"]) == (first["number"], False)
    assert "--gauge CDG --out DIR" in cli("reject", "1", "3", "--reason", "The door was open", "--by", "Somebody").err
    second = issue("1")
    assert second["replaces"] == xml_text(second, "//dcc:replacedUniqueIdentifier") == [first["number"]]
    assert first["number"] in pages(second)[0] and "The door was open" in pages(second)[0]
    assert len(column(second, "basic_referenceValue")) == 3
    assert issue("1", gauge="SRG")["number"] == rotor["number"]  # it never read that point
    listed = cli("show", "1", "--json").json["certificates"]
    assert [(each["number"][-4:], each["replaced_by"]) for each in listed] == [
        ("0001", second["number"]),
        ("0002", None),
        ("0003", None),
    ]
    Path(first["pdf"]).write_bytes(b"signed since")
    copy = cli("certificate", "--copy", first["number"], "--out", "out")
    assert "REPLACED" in copy.out
    assert Path(copy.out.strip().split(": ", 1)[1]).read_bytes() == original
    assert Path(first["pdf"]).read_bytes() == b"signed since"


def test_runs_of_several_days_make_one_certificate():
    enter(on="2024-03-01"), enter(on="2024-03-04", gain={"CDG": 1.0001})
    alone = [issue(run) for run in "12"]
    both = issue("2", "1", "last")
    assert both["replaces"] == [each["number"] for each in alone]
    assert printed(both, "2024-03-01 to 2024-03-04") and printed(both, "the mean of 2 points")
    errors = [cli("show", run, "--json").json["gauges"]["CDG"]["results"][-1]["error_Pa"] for run in "12"]
    assert float(column(both, "basic_measurementError")[-1]) == pytest.approx(sum(errors) / 2, abs=0.005)


def test_numbers_stay_distinct_when_issued_at_once(tmp_path):
    runs = [enter(points=1) for _ in range(3)]

    def work(run):
        with Record(tmp_path / "data") as record:
            return Issuer(record, placeholders(), tmp_path / "out").issue([run], ["SRG"])[0].number[-4:]

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(work, runs)) == ["0001", "0002", "0003"]


@pytest.mark.parametrize(
    ("second", "word"),
    [
        ({"edits": {"job/gas": "Ar"}}, "gas"),
        ({"edits": {"rig/gauges/CDG/serial": "other"}}, "gauges.CDG.serial"),
        ({"edits": {"job/customer/name": "Another"}}, "customer"),
        ({"real": True}, "'simulated' in run"),
        ({"folder": "comparison", "targets": ("20 Pa",)}, "procedure"),
    ],
)
def test_unlike_runs_are_not_combined(second, word):
    enter(points=1), enter(points=1, **second)
    for command in ("certificate", "export"):
        result = cli(command, "1", "2", "--out", "out")
        assert (result.code, Path("out").exists()) == (2, False)
        assert word in result.err


@pytest.mark.parametrize("command", ["certificate", "export"])
def test_a_damaged_run_or_one_without_points_gives_no_document(command):
    damage(enter()), enter_without_points("diag")
    damaged, empty = (cli(command, run, "--out", "out") for run in "12")
    assert (damaged.code, empty.code, Path("out").exists()) == (1, 2, False)
    assert "damaged" in damaged.err and "no points" in empty.err


@pytest.mark.parametrize(
    ("arguments", "more", "message"),
    [
        (["1", "--gauge", "CDX"], "", "did you mean 'CDG'"),
        (["1", "--amend", "why"], "", "no certificate has been issued"),
        (["1", "--laboratory", "none.toml"], "", "cannot be read"),
        (["1"], 'logo = "none.png"', "logo: there is no file"),
        (["1"], 'logo = "laboratory.toml"', "logo: is no sound"),
        (["1"], 'adress = "x"', "did you mean 'address'"),
        (["1", "--out", "laboratory.toml"], "", "it is a file"),
        (["2"], "", "nothing to certify"),
        (["--copy", "7"], "", "none has been issued"),
        ([], "", "give a run"),
    ],
)
def test_bad_input_uses_no_number(arguments, more, message):
    laboratory(more), enter(points=1), enter(points=0)
    result = cli("certificate", "--out", "out", *arguments)
    assert result.code == 2 and message in result.err
    assert cli("show", "1", "--json").json["certificates"] == []


def test_a_real_run_without_a_laboratory_gives_a_draft(tmp_path, monkeypatch):
    enter(real=True)
    draft = issue("1")
    assert draft["number"] is None and "laboratory.toml" in draft["warnings"]
    assert all("DRAFT" in page for page in pages(draft))
    (tmp_path / "data" / "laboratory.toml").write_text(LABORATORY)
    assert issue("1", "--draft")["number"] is None
    monkeypatch.setitem(sys.modules, "dcclib", None)
    monkeypatch.setattr(dcc, "_schema", dcc._schema.__wrapped__)
    final = issue("1")
    assert final["number"].endswith("-0001") and final["replaces"] == []
    assert "not checked against its schema" in final["warnings"]


def test_users_text_stays_text():
    text = '#import "x": $x$ <a&b> [red] =1+1 *b* _i_ \\ // -- Müller Šetina °C µ Ω ]]>'
    keys = ("job/customer/name", "job/operator", "rig/gauges/CDG/model", "job/gauges/CDG/condition")
    enter(dict.fromkeys(keys, text) | {"job/customer/order": "bell\x07"})
    certificate = issue("1")
    assert "".join(pages(certificate)[0].split()).count("".join(text.split())) == len(keys)
    assert xml_text(certificate, "//dcc:customer/dcc:name/dcc:content | //dcc:item/dcc:model") == [text] * 2
    assert printed(certificate, r"bell\x07")


@pytest.mark.parametrize("draft", [[], ["--draft"]])
@pytest.mark.parametrize("serials", [("A/1:2", "a:1/2"), ("..", "CON"), ("ü" * 300, "ü" * 301)])
def test_file_names_are_legal_and_distinct(serials, draft, tmp_path):
    enter(dict(zip(("rig/gauges/CDG/serial", "rig/gauges/SRG/serial"), serials, strict=True)), points=1)
    assert cli("certificate", "1", "--out", "out", *draft).code == 0
    names = [path.name for path in Path("out").iterdir()]
    assert len({name.casefold() for name in names}) == 4
    assert all(re.fullmatch(r"(SIM|DRAFT)[\w-]{9,99}\.(pdf|xml)", name) for name in names)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "out"]


def write_font(path, characters):
    names = [".notdef", *(f"g{ord(each)}" for each in characters)]
    pen, font = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0)), pen.lineTo((500, 700)), pen.lineTo((900, 0)), pen.closePath()
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord(each): f"g{ord(each)}" for each in characters})
    font.setupGlyf(dict.fromkeys(names, pen.glyph()))
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Triangles", "styleName": "Regular", "psName": "Triangles"})
    font.setupOS2(fsType=0), font.setupPost()
    font.save(path)


def test_a_missing_font_is_named_and_the_laboratorys_own_is_used(monkeypatch):
    monkeypatch.setattr(typesetting, "_fonts", lambda folder: typst.Fonts(False, True, [folder] if folder else []))
    enter({"job/customer/name": "計測"})
    draft = issue("1")
    assert draft["number"] is None and "計 (U+8A08)" in draft["warnings"] and "Noto Sans CJK" in draft["warnings"]
    assert printed(draft, "[U+8A08][U+6E2C]")
    assert xml_text(draft, "//dcc:customer/dcc:name/dcc:content") == ["計測"]
    Path("fonts").mkdir()
    write_font("fonts/triangles.ttf", "計測")
    laboratory('fonts = "fonts"')
    certificate = issue("1")
    assert certificate["number"] and printed(certificate, "計測") and not certificate["warnings"]


def test_the_demo_ends_with_a_certificate_in_the_data_folder(tmp_path):
    result = cli("demo", "--target", "133 Pa")
    path = Path(result.out.splitlines()[-1].split(": ", 1)[1])
    assert path.parent == (tmp_path / "data" / "certificates").resolve()
    assert printed({"pdf": path}, "SIMULATED")
    assert [each.name for each in tmp_path.iterdir()] == ["data"]

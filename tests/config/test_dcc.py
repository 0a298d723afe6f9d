import re
from pathlib import Path

import pytest

from config.dcc import read_dcc
from config.errors import InputError
from config.loader import load_rig
from tests.helpers import cli, copy_of, folder_of
from tests.recorded import enter

# Laid out as PTB's good-practice examples are, with the figures of the template's filling gauge.
TABLE = r"""<d:list>
<d:quantity refType="basic_referenceValue"><si:hybrid>
<si:realListXMLList><si:valueXMLList>0 71 150 375 600 788</si:valueXMLList><si:unitXMLList>|Torr</si:unitXMLList>
</si:realListXMLList>
<si:realListXMLList><si:valueXMLList>0 9.5 20 50 80 105</si:valueXMLList><si:unitXMLList>\kilo\pascal</si:unitXMLList>
</si:realListXMLList></si:hybrid></d:quantity>
<d:quantity refType="basic_measuredValue"><si:realListXMLList>
<si:valueXMLList>0 9501.1 20003 50009.2 80012.5 105013.1</si:valueXMLList><si:unitXMLList>\pascal</si:unitXMLList>
</si:realListXMLList></d:quantity>
<d:quantity refType="basic_measurementError"><si:realListXMLList>
<si:valueXMLList>0 0.011 0.030 0.092 0.125 0.131</si:valueXMLList><si:unitXMLList>\milli\bar</si:unitXMLList>
<si:expandedUncXMLList><si:uncertaintyXMLList>0.01 0.021 0.020 0.038 0.056 0.070</si:uncertaintyXMLList>
<si:coverageFactorXMLList>2 3 2 2 2 2</si:coverageFactorXMLList></si:expandedUncXMLList>
</si:realListXMLList></d:quantity></d:list>"""
RESULT = f"<d:results><d:result><d:data>{TABLE}</d:data></d:result></d:results>"
DCC = f"""<?xml version="1.0" encoding="utf-8"?>
<d:digitalCalibrationCertificate xmlns:d="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.1.1">
<d:administrativeData><d:coreData><d:uniqueIdentifier>EXAMPLE-0001</d:uniqueIdentifier></d:coreData>
<d:items><d:item><d:identifications><d:identification><d:value>F-17</d:value></d:identification></d:identifications>
</d:item></d:items><d:calibrationLaboratory><d:contact><d:name><d:content>Prüfamt</d:content></d:name></d:contact>
</d:calibrationLaboratory></d:administrativeData>
<d:measurementResults><d:measurementResult>{RESULT}</d:measurementResult></d:measurementResults>
</d:digitalCalibrationCertificate>"""


def rig_with(folder, xml=DCC, **more):
    text = (folder_of("three-chamber") / "rig.toml").read_text(encoding="utf-8")
    points = re.search(r"points = \[.*?\n\]", text, re.DOTALL)[0]
    copy_of("three-chamber", folder, rig={points: 'table = "filling.xml"'} | more.get("rig", {}))
    (folder / "filling.xml").write_text(xml, encoding="utf-8")
    return folder


def certificate_in(folder):
    return load_rig(folder).rig.gauges["filling"].certificate


def figures(certificate):
    return [value for point in certificate.points for value in (point.pressure, point.error, point.U / certificate.k)]


BEFORE = "<d:influenceConditions><d:influenceCondition><d:status>beforeAdjustment</d:status>{}</d:influenceCondition></d:influenceConditions>"  # noqa: E501
WRONG = TABLE.replace("0.011", "0.012")


@pytest.mark.parametrize(
    "xml",
    [
        DCC,
        DCC.replace(RESULT, BEFORE.format(f"<d:data>{WRONG}</d:data>") + RESULT),
        DCC.replace(
            "<d:measurementResult>",
            f"<d:measurementResult>{BEFORE.format('')}{RESULT.replace(TABLE, WRONG)}</d:measurementResult>"
            "<d:measurementResult>",
        ),
    ],
)
def test_a_dcc_gives_what_the_typed_certificate_does(tmp_path, xml):
    read = certificate_in(rig_with(tmp_path, xml, rig={"k = 2": "k = 1.96", 'noise = "0.3 Pa"': 'serial = "f-17"'}))
    assert figures(read) == pytest.approx(figures(certificate_in(folder_of("three-chamber"))))
    assert (read.number, read.issuer, read.simulated) == ("EXAMPLE-0001", "Prüfamt", False)


def test_relative_errors_given_row_by_row(tmp_path):
    row = (
        '<d:list><d:quantity refType="basic_referenceValue"><si:real><si:value>{}</si:value><si:unit>\\bar</si:unit>'
        '</si:real></d:quantity><d:quantity refType="basic_measurementError"><si:real><si:value>-0.1</si:value>'
        "<si:unit>\\percent</si:unit><si:standardMU><si:valueStandardMU>0.02</si:valueStandardMU></si:standardMU>"
        "</si:real></d:quantity></d:list>"
    )
    rig_with(tmp_path, DCC.replace(TABLE, row.format(1) + row.format(0.1)))
    points = read_dcc(tmp_path / "filling.xml").points
    assert [value for point in points for value in point] == pytest.approx([1e4, -10, 2, 1e5, -100, 20])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 0.131<", "<", "si:value has 5 entries, but there are 6"),
        (" 0.070<", "<", "si:uncertainty has 5 entries"),
        (r"\milli\bar", r"\kelvin", r"is in \\kelvin"),
        (r"\milli\bar", r"\pascal", "the reading less the reference is"),
        ("0.092", "-0.092", "but the error is -9.2 Pa"),
        ("0.092", "NaN", "'NaN' in si:value is not a number"),
        ("uncertaintyXMLList", "labelXMLList", "no uncertainty"),
        ("2 3 2 2 2 2", "0", "coverage factor under 1"),
        ("basic_measurementError", "other", "has no result with"),
        (TABLE, TABLE + WRONG, "second table"),
        ("EXAMPLE-0001", "EXAMPLE-0002", "but the rig file has 'EXAMPLE-0001'"),
        ("F-17", "F-18", "is for the item 'F-18'"),
        ("https://ptb.de/dcc", "urn:other", "is not a Digital Calibration Certificate"),
        ("</d:digitalCalibrationCertificate>", "", "not well-formed"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_dcc_gives_one_mistake(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_rig(rig_with(tmp_path, DCC.replace(old, new), rig={'noise = "0.3 Pa"': 'serial = "F-17"'}))
    assert len(refusal.value.problems) == 1


def test_the_gas_and_the_heated_head_of_our_own_dcc_are_kept(tmp_path):
    conditions = (
        '<d:influenceConditions><d:influenceCondition refType="rig_gas"><d:data>argon (Ar)</d:data>'
        '</d:influenceCondition><d:influenceCondition refType="rig_headTemperature"/></d:influenceConditions>'
    )
    xml = DCC.replace(RESULT, conditions + RESULT)
    assert "give the gauge `heated`" in cli("check", rig_with(tmp_path, xml)).err
    heated = '[gauges.filling]\nheated = { temperature = "45 °C", tube_diameter = "4.6 mm" }'
    assert certificate_in(rig_with(tmp_path, xml, rig={"[gauges.filling]": heated})).gas == "Ar"


def condition(opening, unit, *values):
    reals = (
        f"<d:quantity><si:real><si:value>{v}</si:value><si:unit>{unit}</si:unit></si:real></d:quantity>" for v in values
    )
    return f"<d:influenceCondition{opening}<d:data>{''.join(reals)}</d:data></d:influenceCondition>"


OF_THE_GAS = condition("><d:name><d:content>Gas temperature</d:content></d:name>", r"\kelvin", 295.0, 295.4)
OF_THE_ROOM = condition(' refType="basic_temperature">', r"\degreecelsius", 21)
EARLIER = condition(' refType="basic_temperature"><d:status>beforeAdjustment</d:status>', r"\kelvin", 280)


@pytest.mark.parametrize(
    ("conditions", "written", "kelvin"),
    [
        ("", "", None),
        (OF_THE_ROOM, "", 294.15),
        (OF_THE_ROOM + OF_THE_GAS, "", 295.2),
        (EARLIER + OF_THE_ROOM.replace("<d:data>", "<d:status>afterAdjustment</d:status><d:data>"), "", 294.15),
        (OF_THE_GAS, 'temperature = "23 °C"', 296.15),
    ],
)
def test_a_dcc_gives_the_temperature_of_a_heated_heads_errors(tmp_path, conditions, written, kelvin):
    xml = DCC.replace(RESULT, f"<d:influenceConditions>{conditions}</d:influenceConditions>{RESULT}")
    heated = '[gauges.filling]\nheated = { temperature = "45 °C", tube_diameter = "4.6 mm" }'
    edits = {"[gauges.filling]": heated, "[gauges.filling.certificate]": f"[gauges.filling.certificate]\n{written}"}
    assert certificate_in(rig_with(tmp_path, xml, rig=edits)).temperature == pytest.approx(kelvin)


def test_an_external_entity_is_never_read(tmp_path):
    # Were it read, this file would break the parse, and the message would be another.
    (tmp_path / "entity.txt").write_text("<unclosed")
    declaration = f'?><!DOCTYPE d [<!ENTITY e SYSTEM "{(tmp_path / "entity.txt").as_uri()}">]>'
    with pytest.raises(InputError, match="DOCTYPE"):
        load_rig(rig_with(tmp_path, DCC.replace("?>", declaration).replace("Prüfamt", "&e;")))


def test_our_own_dcc_reads_back_but_a_simulated_one_corrects_no_real_run(tmp_path):
    enter()
    arguments = ("certificate", "1", "--gauge", "CDG", "--out", tmp_path, "--json")
    read = read_dcc(Path(cli(*arguments).json["certificates"][0]["xml"]))
    results = cli("show", "1", "--json").json["gauges"]["CDG"]["results"]
    assert read.simulated and "CDG-0001" in read.identifications
    for point, result in zip(read.points, results, strict=True):
        assert point[:2] == pytest.approx((result["p_Pa"], result["error_Pa"]), abs=point.u / 10)
        assert point.u == pytest.approx(result["U_reported_Pa"] / result["k"], rel=0.1)
    assert (read.gas, read.is_heated) == ("N2", True)
    with pytest.raises(InputError, match="is a draft"):
        read_dcc(Path(cli(*arguments, "--draft").json["certificates"][0]["xml"]))

    mark = '<d:statements><d:statement refType="rig_simulated"/></d:statements></d:administrativeData>'
    folder = rig_with(tmp_path / "lab", DCC.replace("</d:administrativeData>", mark))
    run = enter(real=True)
    # With no --yes, the run could not begin even if this guard failed.
    for command in (("run", folder, "--target", "133 Pa"), ("reevaluate", run, "--rig", folder, "--reason", "x")):
        result = cli(*command)
        assert result.code == 2 and "comes from a simulation" in result.err

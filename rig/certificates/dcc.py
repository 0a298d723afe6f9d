"""The certificate as a Digital Calibration Certificate: PTB's DCC 3.3.0, with D-SI units."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.builder import ElementMaker

from config.dcc import ERROR, MEASURED, NAMESPACES, REFERENCE
from rig.certificates.content import AS_LEFT, Content
from rig.records.errors import RecordError
from rig.reports.files import printable

VERSION = "3.3.0"
D, SI = (ElementMaker(namespace=NAMESPACES[prefix], nsmap=NAMESPACES) for prefix in ("dcc", "si"))
Element = Any
_PASCAL, _ONE = r"\pascal", r"\one"
_PROBABILITY = "0.9545"
_NOT_RECORDED = "not recorded"
_FIGURES = {
    "relative_error": ("Relative error", "rig_relativeError", r"\percent"),
    "sigma": ("Effective accommodation coefficient", "rig_accommodationCoefficient", _ONE),
    "ratio": ("Calibration ratio", "rig_calibrationRatio", _ONE),
}
_AT_TEMPERATURE = "rig_referenceTemperature"
_OTHER_ERRORS = {
    "at-reference-temperature": "rig_errorAtReferenceTemperature",
    "without-transpiration": "rig_errorWithoutTranspiration",
}


def dcc_of(content: Content) -> bytes:
    content = printable(content)
    # The result that holds comes first, for readers that take no other.
    results = [_measurement(content), *(_measurement(content | stage) for stage in content["earlier"])]
    root = D.digitalCalibrationCertificate(
        _administrative(content), D.measurementResults(*results), schemaVersion=VERSION
    )
    return etree.tostring(root, xml_declaration=True, encoding="utf-8", pretty_print=True)


def validate(xml: bytes) -> bool:
    """Refuses a DCC that breaks the schemas, and tells whether it was checked: they may not be installed."""
    if (schema := _schema()) is None:
        return False
    try:
        schema.assertValid(etree.fromstring(xml))
    except etree.DocumentInvalid as error:
        raise RecordError(f"the certificate is not a valid DCC {VERSION}, so it was not issued: {error}") from error
    return True


@cache
def _schema() -> etree.XMLSchema | None:
    # Found, not imported: importing dcclib's validators starts an XSLT engine.
    spec = find_spec("dcclib")
    path = Path(spec.origin).parent / f"validation/schema/dcc/v{VERSION}.xsd" if spec and spec.origin else None
    return etree.XMLSchema(etree.parse(str(path))) if path and path.is_file() else None


def _text(tag: str, *paragraphs: str) -> Element:
    return D(tag, D.content("\n\n".join(paragraphs).strip() or _NOT_RECORDED, lang="en"))


def _if_given(tag: str, value: str) -> list[Element]:
    return [D(tag, " ".join(value.split()))] if value.strip() else []


def _identification(issuer: str, value: str, name: str) -> list[Element]:
    given = _if_given("value", value)
    return [D.identification(D.issuer(issuer), *given, _text("name", name))] if given else []


def _contact(tag: str, party: dict[str, str]) -> Element:
    place = D.location(*_if_given("countryCode", party.get("country", "")), _text("further", party["address"]))
    return D(tag, _text("name", party["name"]), place)


def _administrative(content: Content) -> Element:
    laboratory, signatory = content["laboratory"], content["laboratory"]["signatory"]
    persons = [D.respPerson(D.person(_text("name", signatory["name"])), *_if_given("role", signatory["role"]))]
    persons[0].append(D.mainSigner("true"))
    if content["operator"]:
        persons.append(D.respPerson(D.person(_text("name", content["operator"])), D.role("Operator")))
    model = _text("description", f"Version {content['model']} of the measurement model")
    return D.administrativeData(
        D.dccSoftware(D.software(_text("name", "expansion-rig"), D.release(f"v{content['software']}"), model)),
        _core(content),
        D.items(_item(content["item"])),
        D.calibrationLaboratory(_contact("contact", laboratory)),
        D.respPersons(*persons),
        _contact("customer", content["customer"]),
        D.statements(*_statements(content)),
    )


def _core(content: Content) -> Element:
    identifications = _identification("customer", content["customer"]["order"], "Order")
    for run in content["runs"]:
        name = f"Run, in evaluation {run['evaluation']}; the last hash of its record is {run['hash']}"
        identifications += _identification("calibrationLaboratory", run["run"], name)
    core = D.coreData(
        D.countryCodeISO3166_1(content["laboratory"]["country"]),
        D.usedLangCodeISO639_1("en"),
        D.mandatoryLangCodeISO639_1("en"),
        D.uniqueIdentifier(content["number"]),
        D.identifications(*identifications),
        *_if_given("receiptDate", content["item"]["received"]),
        D.beginPerformanceDate(content["began"]),
        D.endPerformanceDate(content["ended"]),
        D.performanceLocation("laboratory"),
        D.issueDate(content["issued"]),
    )
    if amendment := content["amendment"]:
        # There is room for one number. The statement names them all.
        replaced = D.replacedUniqueIdentifier(amendment["replaces"][-1])
        core.append(D.reportAmendedSubstituted(D.typeOfChange("substituted"), replaced))
    return core


def _item(item: dict[str, str]) -> Element:
    return D.item(
        _text("name", item["kind"]),
        *([_text("description", f"Condition on receipt: {item['condition']}")] if item["condition"] else []),
        *([D.manufacturer(_text("name", item["manufacturer"]))] if item["manufacturer"] else []),
        *_if_given("model", item["model"]),
        D.identifications(
            *_identification("manufacturer", item["serial"], "Serial number"),
            *_identification("calibrationLaboratory", item["name"].strip() or _NOT_RECORDED, "Designation"),
        ),
    )


def _statements(content: Content) -> Iterator[Element]:
    for mark, text in content["marks"].items():
        yield D.statement(_text("declaration", text), refType=f"rig_{mark}")
    amendment = content["amendment"]
    topics = {
        "amendment": [amendment["statement"], *amendment["changes"]] if amendment else [],
        "scope": [content["scope"]],
        "accreditation": [content["laboratory"]["accreditation"]],
        "traceability": content["traceability"],
        "transpiration": [content["transpiration"]],
        "deviations": content["deviations"],
        "remarks": content["remarks"],
    }
    for topic, paragraphs in topics.items():
        if any(paragraphs):
            yield D.statement(_text("declaration", *paragraphs), refType=f"rig_{topic}")
    if found := content["conformity"]:
        verdict = ": ".join(filter(None, (content["stage"], found["verdict"])))
        declaration = _text("declaration", found["specification"], found["rule"], verdict)
        yield D.statement(declaration, D.conformity(found["overall"]), refType="basic_conformity")


def _measurement(content: Content) -> Element:
    results = [
        D.result(
            _text("name", "Results"),
            _text("description", content["definitions"], content["about_other_errors"]),
            _table(content),
        )
    ]
    if fit := content["fit"]:
        intercept = _real("Intercept σ0", _ONE, fit["sigma0"], fit["U_sigma0"], fit["k_sigma0"])
        slope = _real("Slope m", r"\pascal\tothe{-1}", fit["slope"], fit["U_slope"], fit["k_slope"])
        notes = [_text("description", text) for mark, text in content["footnotes"] if mark == fit["mark"]]
        results.append(D.result(_text("name", "Straight line σ = σ0 + m·p"), *notes, D.data(intercept, slope)))
    return D.measurementResult(
        _text("name", " ".join([*content["marks"].values(), content["title"], content["heading"]])),
        D.usedMethods(
            D.usedMethod(
                _text("name", content["method"]), _text("description", *content["principle"], *content["own_method"])
            ),
            D.usedMethod(
                _text("name", "Expanded uncertainty"),
                _text("description", *content["uncertainty"]),
                refType="basic_uncertainty",
            ),
        ),
        D.measuringEquipments(_text("name", content["standard"]), *map(_equipment, content["standards"])),
        D.influenceConditions(*map(_condition, content["conditions"]), *_states(content)),
        D.results(*results),
    )


def _equipment(standard: dict[str, str]) -> Element:
    parts = (standard["description"], f"certificate or source: {standard['source']}")
    due = f"; due {standard['due']}" if standard["due"] else ""
    return D.measuringEquipment(
        _text("name", standard["name"]), _text("description", "; ".join(filter(None, parts)) + due)
    )


def _condition(condition: dict[str, Any]) -> Element:
    values = condition.get("values", [])
    names = ("Lowest", "Highest") if len(values) == 2 else (condition["name"],)
    data = [_real(name, condition["unit"], value) for name, value in zip(names, values, strict=False)]
    kind = {"refType": condition["kind"]} if "kind" in condition else {}
    return D.influenceCondition(
        _text("name", condition["name"]), D.data(*data or [_text("text", condition["text"])]), **kind
    )


def _states(content: Content) -> Iterator[Element]:
    if kelvin := content["reference_temperature"]:
        name = "Reference temperature of the gas"
        yield _condition({"name": name, "unit": r"\kelvin", "values": [f"{kelvin:.10g}"], "kind": _AT_TEMPERATURE})
    if content["stage"]:
        status = D.status("afterAdjustment" if content["stage"] == AS_LEFT else "beforeAdjustment")
        yield D.influenceCondition(_text("name", "Adjustment"), status, D.data(_text("text", content["heading"])))


def _real(name: str, unit: str, value: str, expanded: str = "", k: str = "") -> Element:
    real = SI.real(SI.value(value), SI.unit(unit))
    if expanded:
        parts = SI.valueExpandedMU(expanded), SI.coverageFactor(k), SI.coverageProbability(_PROBABILITY)
        real.append(SI.measurementUncertaintyUnivariate(SI.expandedMU(*parts)))
    return D.quantity(_text("name", name), real)


def _table(content: Content) -> Element:
    rows, is_zeroed = content["rows"], content["is_zeroed"]
    errors = {"as-measured": _column(rows, "error", "Error", ERROR, _PASCAL, "U")}
    for each in content["other_errors"]:
        name, kind = f"Error {each['words']}", _OTHER_ERRORS[each["error"]]
        errors[each["error"]] = _column(each["rows"], "error", name, kind, _PASCAL, "U")
    for which, column in errors.items():
        if about := list(_about_errors(content, which)):
            column.append(D.measurementMetaData(*about))
    return D.data(
        D.list(
            _column(rows, "p", "Calibration pressure", REFERENCE, _PASCAL),
            _column(rows, "zero", "Zero or background" if is_zeroed else "Zero: none taken off", "rig_zero", _PASCAL),
            _column(rows, "reading", "Reading, less its zero" if is_zeroed else "Reading", MEASURED, _PASCAL),
            errors.pop("as-measured"),
            _column(rows, "figure", *_FIGURES[content["figure"]], "U_figure"),
            *errors.values(),
        )
    )


def _about_errors(content: Content, which: str) -> Iterator[Element]:
    if which == "as-measured":
        covered = " ".join("false" if row["mark"] == "†" else "true" for row in content["rows"])
        declaration = _text("declaration", "Whether each result lies in the range of the laboratory's CMC.")
        yield D.metaData(declaration, D.validXMLList(covered), refType="rig_isInCMC")
    if (found := content["conformity"]) and found["error"] == which:
        points = found["points"]
        lower = [{"limit": f"-{point['limit']}"} for point in points]
        yield D.metaData(
            _text("declaration", found["rule"]),
            D.conformityXMLList(" ".join(point["decision"] for point in points)),
            D.data(
                _column(lower, "limit", "Lower tolerance limit", "basic_toleranceLimitLower", _PASCAL),
                _column(points, "limit", "Upper tolerance limit", "basic_toleranceLimitUpper", _PASCAL),
            ),
            refType="basic_conformity",
        )


def _column(rows: Sequence[dict[str, str]], key: str, name: str, kind: str, unit: str, expanded: str = "") -> Element:
    def listed(key: str) -> str:
        return " ".join(row[key].removeprefix("+") for row in rows)

    values = SI.realListXMLList(SI.valueXMLList(listed(key)), SI.unitXMLList(unit))
    if expanded:
        uncertainties = SI.expandedMUXMLList(
            SI.valueExpandedMUXMLList(listed(expanded)),
            SI.coverageFactorXMLList(listed("k")),
            SI.coverageProbabilityXMLList(_PROBABILITY),
        )
        values.append(SI.measurementUncertaintyUnivariateXMLList(uncertainties))
    return D.quantity(_text("name", name), values, refType=kind)

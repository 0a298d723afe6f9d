"""Numbering certificates, keeping them in the record, and writing their files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from config.certificate_tables import refuse_simulated
from config.errors import InputError, Problem, suggest
from config.laboratory import FILE_NAME, Letterhead
from rig.certificates.amendments import amendment_of, basis_of, predecessors
from rig.certificates.calibration import Calibration, calibrations_in
from rig.certificates.conformity import fails_by_transpiration
from rig.certificates.content import Content, content_of
from rig.certificates.dcc import dcc_of, validate
from rig.evaluation.combining import runs_to_combine
from rig.evaluation.results import ModelChange
from rig.records import certificates as register
from rig.records.certificates import Issued
from rig.records.store import Record, stamp
from rig.reports.files import distinct, file_stem, free_paths, output_folder, write_file
from rig.reports.marks import DRAFT
from rig.reports.model_change import change_text
from rig.reports.typesetting import Typesetter

_TEMPLATE = Path(__file__).with_name("certificate.typ")


@dataclass
class Issuer:
    """The office that numbers certificates, keeps them in the record, and writes their files into `out`."""

    record: Record
    letterhead: Letterhead
    out: Path
    draft: bool = False
    reason: str = ""  # for an amendment
    warnings: list[str] = field(default_factory=list)
    model_changes: dict[str, ModelChange] = field(default_factory=dict)  # by gauge

    def __post_init__(self) -> None:
        self._typesetter = Typesetter(self.letterhead.fonts)

    def issue(self, names: Sequence[str], gauges: Sequence[str] = ()) -> list[Issued]:
        """Issues a certificate for each gauge. One that still holds is written again, not issued anew."""
        # Read under the lock, or an older view of a run could replace a newer one's certificate.
        self.record.find(names[0])
        with register.numbering(self.record):
            runs = runs_to_combine(self.record, names, gauges)
            calibrations, self.warnings = calibrations_in(self.record, runs, gauges)
            self._check(calibrations)
            output_folder(self.out)
            stems = distinct(file_stem("DRAFT", each.runs[-1].name, _label(each)) for each in calibrations)
            written = [self._one(each, stem) for each, stem in zip(calibrations, stems, strict=True)]
        self.warnings = list(dict.fromkeys(self.warnings))
        return written

    def _check(self, calibrations: list[Calibration]) -> None:
        letterhead, issued = self.letterhead, register.issued(self.record)
        for run in (run for each in calibrations for run in each.all_runs if not run.run.simulated):
            refuse_simulated(run.setup.rig)
        if letterhead.logo and (fault := self._typesetter.image_fault(letterhead.logo)):
            raise InputError(Problem(str(letterhead.file), "logo", f"is no sound PNG, JPEG or SVG image: {fault}"))
        if self.reason and not any(predecessors(each, issued) for each in calibrations):
            raise InputError(Problem("--amend", "", "no certificate has been issued from these runs: leave it out"))
        for calibration in calibrations if not (self.reason or self.draft) else ():
            for old in predecessors(calibration, issued).values():
                if lost := set(old.runs) - {run.name for run in calibration.all_runs}:
                    message = f"also rests on run {', '.join(sorted(lost))}: name that too, or give --amend REASON"
                    raise InputError(Problem("", f"certificate {old.number} for {calibration.name}", message))
        if letterhead.file is None and not calibrations[0].simulated:
            self.draft = True
            self.warnings.append(
                f"there is no {FILE_NAME} here or in {self.record.folder}, so this is only a draft, with placeholders "
                "for the laboratory: write that file, or give --laboratory FILE"
            )

    def _one(self, calibration: Calibration, draft_stem: str) -> Issued:
        content, now = content_of(calibration, self.letterhead), datetime.now(UTC)
        basis = basis_of(calibration, self.letterhead, content)
        replaced = predecessors(calibration, register.issued(self.record))
        self.warnings += _gaps(calibration, content)
        self.warnings += _doubts(calibration)
        for stage in calibration.stages:
            if change := stage.model_change:
                earlier = self.model_changes.get(stage.name, replace(change, moved=()))
                self.model_changes[stage.name] = replace(change, moved=earlier.moved + change.moved)
                self.warnings.append("\n  ".join(change_text(change, [run.name for run in stage.runs])))
        bases = [register.stored_basis(self.record, number) for number in replaced]
        for number, old in replaced.items():
            if bases == [basis] and self.reason in ("", old.reason) and not self.draft:
                return write_again(self.record, number, self.out)
        amendment = amendment_of(calibration, basis, replaced, bases, self.reason)
        content |= {"issued": f"{now:%Y-%m-%d}", "amendment": amendment}
        series = f"{'SIM-' if calibration.simulated else self.letterhead.laboratory.prefix}{now:%Y}-"
        number = register.next_number(self.record, series)
        certificate = Issued(
            number,
            calibration.name,
            calibration.gauge.serial,
            [run.name for run in calibration.all_runs],
            calibration.simulated,
            stamp(now),
            list(replaced),
            self.reason if replaced else "",
        )
        unprintable = self._typesetter.font_warnings([content, number])
        self.warnings += [f"{text}. Until then, {calibration.name} gets only a draft" for text in unprintable]
        if self.draft or unprintable:
            files = self._render(content | {"marks": content["marks"] | {"draft": DRAFT}}, "DRAFT", draft_stem)
            paths = {key: write_file(self.out / f"{draft_stem}.{key}", data) for key, data in files.items()}
            return replace(certificate, number=None, issued_utc=None, pdf=paths["pdf"], xml=paths["xml"], new=True)
        stem = file_stem(number, _label(calibration))
        files = self._render(content, number, stem)
        paths = {key: str(path.resolve()) for key, path in free_paths(self.out, stem, files).items()}
        certificate = replace(certificate, pdf=paths["pdf"], xml=paths["xml"])
        register.keep(self.record, certificate, basis, files["pdf"], files["xml"])
        return replace(write_again(self.record, number, self.out), new=True)

    def _render(self, content: Content, number: str, stem: str) -> dict[str, bytes]:
        content = content | {"number": number, "xml_name": f"{stem}.xml"}
        xml = dcc_of(content)
        if not validate(xml) and "simulated" not in content["marks"]:
            self.warnings.append("the XML was not checked against its schema: install expansion-rig[dcc]")
        files = {"dcc.xml": xml, "logo": self.letterhead.logo}
        return {"pdf": self._typesetter.render(_TEMPLATE, content, "pdf", files), "xml": xml}


def write_again(record: Record, number: str, out: Path) -> Issued:
    """Writes the very bytes that were issued."""
    known = register.issued(record)
    if number not in known:
        hint = suggest(number, list(known)[-20:], if_none="none has been issued")
        raise InputError(Problem("--copy", number, f"is not in the record; {hint}"))
    certificate = known[number]
    files = dict(zip(("pdf", "xml"), register.documents(record, number), strict=True))
    paths = free_paths(output_folder(out), file_stem(number, certificate.serial or certificate.gauge), files)
    written = {key: write_file(path.resolve(), files[key]) for key, path in paths.items()}
    return replace(certificate, pdf=written["pdf"], xml=written["xml"], new=False)


def _label(calibration: Calibration) -> str:
    return calibration.gauge.serial or calibration.name


def _doubts(calibration: Calibration) -> list[str]:
    """Gives what the person who issues a certificate may not have meant."""
    name, tolerance = calibration.name, calibration.item.tolerance
    found = [
        f"the {each.kind} of {name} on {each.date} is taken to have come after these runs; if it came between them, "
        f"say so with: rig note {name} {each.kind} --on {each.date} --after RUN"
        for each in calibration.adjustments
        if len(calibration.runs) > 1
    ]
    if tolerance and fails_by_transpiration(tolerance, calibration.results):
        found.append(
            f"{name} is outside its tolerance only by thermal transpiration: if the tolerance is for the error without "
            'that, give it error = "without-transpiration" in the job, and use rig reevaluate --job'
        )
    return found


def _gaps(calibration: Calibration, content: Content) -> list[str]:
    """Gives what an assessor would miss on a real certificate."""
    if calibration.simulated:
        return []
    wanted = {
        f"the serial number of {calibration.name}": calibration.gauge.serial,
        "the customer": content["customer"]["name"],
        "the signatory": content["laboratory"]["signatory"]["name"],
    }
    late = [f"{row['name']} was used after its due date" for row in content["standards"] if row["overdue"]]
    return [f"{what} is not recorded" for what, given in wanted.items() if not given.strip()] + late

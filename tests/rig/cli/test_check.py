import pytest

from config.templates import template_folder, template_names
from tests.helpers import cli, copy_of


def problems(folder, *options):
    result = cli("check", folder / "job.toml", "--json", *options)
    assert result.code == 2
    assert "Traceback" not in result.err
    return {(p["file"].replace("\\", "/").rpartition("/")[2], p["key"]): p["message"] for p in result.json["problems"]}


@pytest.mark.parametrize("template", template_names())
def test_each_template_is_written_and_passes(tmp_path, template):
    assert cli("init", tmp_path / "lab", "--template", template).code == 0
    assert cli("check", tmp_path / "lab" / "job.toml").code == 0


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "job.toml").write_text("mine")
    assert cli("init", tmp_path).code == 2
    assert [path.read_text() for path in tmp_path.glob("*.toml")] == ["mine"]


def test_all_mistakes_are_reported_at_once_with_file_and_key(tmp_path):
    found = problems(
        copy_of(
            "three-chamber",
            tmp_path,
            rig={
                "max_gradient =": "max_gradeint =",
                'volume = "9 L"': 'volume = "9"',
                'zero_drift = "0.3 Pa/h"': 'zero_drift = "0.3 K"',
                '["manifold", "room"]': '["manifold", "rooom"]',
                'start = ["A", "B"], into = ["C"]': 'start = ["A"], into = ["C"]',
                '"mks-srg3"': '"mks-srg"',
            },
            job={'"133 Pa"]': '"133 Pa", "90 kPa", 5]', "[gauges.SRG]": "[gauges.SGR]"},
            sim={"BC = {": "CB = {"},
        )
    )
    assert "did you mean 'max_gradient'" in found.pop(("rig.toml", "limits.max_gradeint"))
    assert "no unit" in found.pop(("rig.toml", "volumes.B.volume"))
    assert "not a unit of pressure per time" in found.pop(("rig.toml", "gauges.filling.zero_drift"))
    assert "did you mean 'room'" in found.pop(("rig.toml", "valves.vent.between"))
    assert "cannot make this path" in found.pop(("rig.toml", "paths.AB-into-C"))
    assert "did you mean 'mks-srg3'" in found.pop(("rig.toml", "instruments.srg-controller.driver"))
    assert "out of reach" in found.pop(("job.toml", "targets[8]"))
    assert "no unit" in found.pop(("job.toml", "targets[9]"))
    assert "no such gauge" in found.pop(("job.toml", "gauges.SGR"))
    assert "no such valve" in found.pop(("sim.toml", "valves.CB"))
    assert found == {}


@pytest.mark.parametrize(
    ("old", "new", "key", "words"),
    [
        ("format = 1", "format = 2", "format", "upgrade"),
        ("format = 1", "", "format", "is missing"),
        ('volume = "1 L"', "volume = 1 L", "", "not valid TOML"),
        ("output = 1,", "output = 0,", "valves.AB.output", "already used by valves.inlet.output"),
        ("ratio = 10.0213", "ratio = 0.0998", "paths.A-into-B.ratio", "greater than 1"),
        ("ratio = 10.0213", "ratio = 100.213", "paths.A-into-B.ratio", "the volumes give about 10"),
        ("ratio = 10.0213", "ratio = nan", "paths.A-into-B.ratio", "number"),
        ('serial = "CDG-0001"', "serial = 123", "gauges.CDG.serial", "quotation marks"),
        ('"2e-5 Pa" ', '"1e-9 Pa" ', "limits.base_pressure", "ultimate pressure"),
        ("[thermometers]", "[thermometres]", "thermometres", "did you mean 'thermometers'"),
        ('instrument = "turbo-drive"', 'instrument = "scanner"', "pumps.turbo.instrument", "cannot drive a pump"),
        ('["A", "B"], instrument', '["A", "B"], normally = "open", instrument', "valves.AB.normally", "foreline"),
        ('["A", "B"], instrument', '["A", "B"], normally = false, instrument', "valves.AB.normally", "must be"),
        ("127.0.0.1:47105", "", "instruments.coupler.address", "address"),
    ],
)
def test_one_mistake_in_the_rig_file(tmp_path, old, new, key, words):
    assert words in problems(copy_of("three-chamber", tmp_path, rig={old: new}))["rig.toml", key]


@pytest.mark.parametrize("target", ["30", "-1 Pa", "0 Pa", "nan Pa", "1,000 Pa", "30 K", "1e-9 Pa", "1 bar"])
def test_a_bad_target_on_the_command_line(tmp_path, target):
    assert {file for file, _ in problems(copy_of("three-chamber", tmp_path), f"--target={target}")} == {"--target"}


def test_a_missing_file_and_a_rig_file_in_the_place_of_a_job(tmp_path):
    assert "cannot be read" in cli("check", tmp_path / "nothing.toml").err
    assert "give the job file" in cli("check", copy_of("inrim", tmp_path) / "rig.toml").err


@pytest.mark.parametrize("option", [[], ["--seed", "1", "--yes"], ["--fault", "power-cut", "--yes"]])
def test_hardware_is_not_driven_by_accident(tmp_path, option):
    result = cli("run", copy_of("three-chamber", tmp_path), *option)
    assert result.code == 2
    assert "--sim" in result.err
    assert cli("runs", "--json").json == []


def test_a_users_text_is_printed_as_typed(tmp_path):
    folder = copy_of("three-chamber", tmp_path, rig={'"three-chamber"': '"[red]計測\\u001b[2J :smile:"'})
    assert "[red]計測\\x1b[2J :smile:" in cli("check", folder).out


def test_outgassing_that_keeps_the_base_pressure_out_of_reach_is_found_beforehand(tmp_path):
    folder = copy_of("three-chamber", tmp_path, rig={'"2e-9 Pa m3/s"': '"2e-4 Pa m3/s"'})
    assert "above limits.base_pressure" in problems(folder, "--target", "30 Pa")["targets", "30 Pa"]


def test_a_wrong_command_line_still_gives_json():
    result = cli("demo", "--bogus", "--json")
    assert (result.code, result.json["ok"]) == (2, False)


def test_init_names_every_template():
    shown = cli("init", "--help").out
    assert [name for name in template_names() if name not in shown] == []


def test_se3_takes_one_expansion_for_each_target():
    points = cli("plan", template_folder("se3"), "--json").json["points"]
    assert {point["target_Pa"] for point in points} >= {0.1, 1, 10, 130}
    assert {point["expansions"] for point in points} == {1}


def test_a_faulty_key_does_not_hide_what_the_procedure_needs(tmp_path):
    found = problems(copy_of("bench", tmp_path, job={"targets =": 'procedure = "ratio"\nruns = 0\ntargets ='}))
    assert ("job.toml", "runs") in found
    assert "needs a `path`" in found["job.toml", ""]


def test_a_job_with_no_targets_is_told_so(tmp_path):
    assert problems(copy_of("bench", tmp_path, job={"targets =": "# targets ="})) == {
        ("job.toml", "targets"): "is missing"
    }

"""The other procedures, each against the simulator's truth."""

import math

import pytest

from config.loader import load_rig
from tests.helpers import Trial, cli, copy_of, folder_of, planned, simulate


def job_on(template, folder, text, **edits):
    copy_of(template, folder, **edits)
    (folder / "job.toml").write_text(f"format = 1\n{text}", encoding="utf-8")
    return folder


def hide(table):
    return {"[room]": f"{table}\n[room]"}


IDEAL = "[effects]\nall = false\n"


def u_less(result, *endings, unit="_Pa"):
    """Gives u without the lines whose names end so."""
    return math.hypot(*(line[f"contribution{unit}"] for line in result["budget"] if not line["name"].endswith(endings)))


SINGLE_STEP = 'procedure = "ratio"\npath = "A-into-B"\ntargets = ["98 kPa", "103 kPa"]'


def test_a_hidden_ratio_is_recovered_adopted_and_then_used(tmp_path):
    # 20 of its stated uncertainties away from the rig file's 10.0213.
    folder = job_on("three-chamber", tmp_path / "lab", SINGLE_STEP, sim=hide("[paths.A-into-B]\nratio = 10.043"))
    ratio = cli("run", folder, "--sim", "--json").json["ratio"]
    assert abs(ratio["ratio"] - 10.043) < ratio["U"]
    assert 2 * u_less(ratio, "hysteresis", "zero wander", unit="") < 0.004
    assert ratio["alpha"] == pytest.approx(1 / ratio["ratio"])
    assert not ratio["has_trend"]

    before = (folder / "rig.toml").read_text(encoding="utf-8")
    assert "was simulated" in cli("adopt", "last", "--rig", folder / "rig.toml", "--yes").err
    assert "+A-into-B" in cli("adopt", "last", "--rig", folder / "rig.toml", "--sim").out
    assert (folder / "rig.toml").read_text(encoding="utf-8") == before
    assert cli("adopt", "last", "--rig", folder / "rig.toml", "--sim", "--yes").code == 0
    changed = set(before.splitlines()) ^ set((folder / "rig.toml").read_text(encoding="utf-8").splitlines())
    assert [line[:10] for line in changed] == ["A-into-B ="] * 2
    path = load_rig(folder).rig.paths["A-into-B"]
    assert path.ratio == pytest.approx(ratio["ratio"], rel=1e-7)
    assert set(path.shared) == {"filling: certificate", "thermometer TA", "thermometer TB"}


def test_an_error_shared_with_the_ratio_cancels_in_a_calibration(tmp_path):
    def thermometer_share(shared):
        # A thermometer that reads 0.01 K low on A makes the measured ratio high by 10.0213 × 0.01 K / 296 K.
        edits = {"u_ratio = 0.0011": f"u_ratio = 0.0011{shared}"}
        point = simulate(copy_of("three-chamber", tmp_path / str(len(shared)), rig=edits), "11 Pa")["points"][0]
        assert point["paths"] == ["A-into-B", "A-into-BC"]
        return next(line["contribution_Pa"] for line in point["budget"] if line["name"] == "thermometer TA") / 11

    one_step = 0.01 / 296.15
    assert thermometer_share("") == pytest.approx(1.9 * one_step, rel=0.02)
    assert thermometer_share(', shared = { "thermometer TA" = -3.05e-4 }') == pytest.approx(one_step, rel=0.02)


def test_accumulation_recovers_a_large_ratio_with_the_gauge_on_the_fill_line(tmp_path):
    job = 'procedure = "ratio"\npath = "v2-v3-into-V"\naccumulate = 4\ntargets = ["14 kPa"]'
    report = simulate(job_on("inrim", tmp_path, job, sim=hide("[paths.v2-v3-into-V]\nratio = 107.0")))
    assert abs(report["ratio"]["ratio"] - 107.0) < report["ratio"]["U"]
    assert 2 * u_less(report["ratio"], "hysteresis", "zero wander", unit="") < 0.07
    assert report["sim"]["damage"] == []


def test_a_nonlinear_filling_gauge_shows_as_a_trend_with_the_fill(tmp_path):
    job = 'procedure = "ratio"\npath = "v2-v3-into-V"\ntargets = ["11 kPa", "12 kPa", "13 kPa", "14.5 kPa"]'
    # A CDG's creep could hide the trend.
    quartz = {'[gauges.low-fill]\nkind = "cdg" ': '[gauges.low-fill]\nkind = "quartz"'}
    folder = job_on("inrim", tmp_path, job, rig=quartz)
    assert not simulate(folder)["ratio"]["has_trend"]
    setup, plan = planned(folder)
    trial = Trial(setup, 1)
    head = trial.world.plant.gauges["low-fill"]
    straight = head.response
    head.response = lambda pressure: straight(pressure) * (1 + 2e-7 * pressure)
    assert trial.run(plan)["ratio"]["has_trend"]


def test_a_ratio_that_no_certificate_covers_is_refused_with_advice(tmp_path):
    folder = job_on("three-chamber", tmp_path, 'procedure = "ratio"\npath = "A-into-BC"\ntargets = ["100 kPa"]')
    assert "raise `accumulate`" in cli("plan", folder).err


def test_the_volume_of_a_branch_is_recovered_and_adopted(tmp_path):
    job = 'procedure = "added-volume"\ntargets = ["130 Pa"]\n[gauges.CDG]'
    folder = job_on("three-chamber", tmp_path / "lab", job, sim=hide(f'{IDEAL}[volumes.cdg-branch]\nvolume = "64 mL"'))
    found = cli("run", folder, "--sim", "--json").json["added_volume"]
    assert abs(found["volume_m3"] - 64e-6) < found["U_m3"]
    assert 2 * u_less(found, "zero wander", unit="_m3") < 1e-6
    assert cli("adopt", "last", "--rig", folder, "--sim", "--yes").code == 0
    assert load_rig(folder).rig.volumes["cdg-branch"].volume == pytest.approx(64e-6, abs=1e-6)


def test_the_creep_of_a_gauge_is_not_taken_for_gas_from_its_branch(tmp_path):
    job = 'procedure = "added-volume"\ntargets = ["130 Pa"]\n[gauges.CDG]'
    truth = '[effects]\ncreep = 1e-4\n[volumes.cdg-branch]\nvolume = "64 mL"'
    found = simulate(job_on("three-chamber", tmp_path, job, sim=hide(truth)))["added_volume"]
    assert abs(found["volume_m3"] - 64e-6) < 1.5 * found["U_m3"]


def test_a_comparison_finds_planted_errors_and_their_difference(tmp_path):
    folder = copy_of("comparison", tmp_path, sim=hide("[gauges]\nCDG-2 = { gain = 1.01 }\nCDG-3 = { gain = 0.98 }"))
    report = simulate(folder, "1000 Pa")
    (point,), (errors,), (difference,) = report["points"], report["sim"]["true_errors_Pa"], report["differences"]
    assert errors["CDG-2"] == pytest.approx(10, abs=0.3)
    for name, error in errors.items():
        assert abs(point["gauges"][name]["error_Pa"] - error) < 1.5 * point["gauges"][name]["U_Pa"]
    # The reference's 0.2 % is no part of a difference.
    assert abs(difference["difference_Pa"] - (errors["CDG-2"] - errors["CDG-3"])) < 2 * difference["U_Pa"]
    assert difference["U_Pa"] < 0.002 * 1000 / 4
    assert report["alignment"][0]["corrections_Pa"] == pytest.approx({"CDG-2": -15, "CDG-3": 15}, abs=0.3)


def test_a_reference_is_never_extrapolated():
    result = cli("plan", folder_of("comparison"), "--target", "1400 Pa")
    assert result.code == 2
    assert "never extrapolated" in result.err


def test_a_comparison_at_133_kpa(tmp_path):
    second = (
        '[gauges.barometer]\nkind = "cdg"\nrole = "test"\ninstrument = "tpg"\nchannel = 4\nvolume = "klein"\n'
        'range = ["100 Pa", "133.3 kPa"]\nmax_pressure = "3 bar"\n[thermometers]'
    )
    edits = {"[thermometers]": second, '"1.3 bar"': '"1.4 bar"', '"135 kPa"': '"140 kPa"'}
    job = 'procedure = "comparison"\nchamber = "klein"\ntargets = ["133 kPa"]\n[gauges.barometer]'
    report = simulate(job_on("two-chamber", tmp_path, job, rig=edits))
    gauge = report["points"][0]["gauges"]["barometer"]
    assert abs(gauge["error_Pa"] - report["sim"]["true_errors_Pa"][0]["barometer"]) < 2 * gauge["U_Pa"]
    assert 4 * u_less(gauge, "repeatability, assumed", "zero wander") < 40


def test_a_gauge_that_we_calibrated_serves_as_a_reference(tmp_path):
    targets = [word for target in ("8 Pa", "30 Pa", "110 Pa") for word in ("--target", target)]
    calibrated = cli("run", folder_of("inrim"), "--sim", "--json", *targets).json["gauges"]["CDG"]["results"]
    folder = copy_of("comparison", tmp_path / "lab")
    assert cli("adopt", "last", "--gauge", "CDG", "--as", "CDG-1", "--rig", folder, "--sim", "--yes").code == 0
    certificate = load_rig(folder).rig.gauges["CDG-1"].certificate
    assert [point.error for point in certificate.points] == pytest.approx(
        [r["error_at_reference_temperature_Pa"] for r in calibrated], rel=1e-4
    )
    assert "never extrapolated" in cli("plan", folder, "--target", "200 Pa").err
    point = simulate(folder, "20 Pa")["points"][0]
    assert "CDG-1: interpolation" in [line["name"] for line in point["budget"]]
    job = folder / "job.toml"
    job.write_text(job.read_text(encoding="utf-8").replace('"N2"', '"He"'), encoding="utf-8")
    assert "transpiration in N2, and the job uses He" in cli("plan", folder, "--target", "20 Pa").err


def test_an_overdue_certificate_is_flagged_before_the_run_starts(tmp_path):
    folder = copy_of("comparison", tmp_path / "lab", rig={'number = "EXAMPLE-0002"': "due = 2020-01-31"})
    result = cli("run", folder, "--sim", "--target", "20 Pa", "--json")
    assert result.err.index("CDG-1 is overdue") < result.err.index("Point 1/1")
    assert "2020-01-31" in result.json["warnings"][0]


def test_sigma0_and_its_slope_are_recovered_with_the_standards_error_kept_whole(tmp_path):
    folder = copy_of("inrim", tmp_path, sim=hide("[gauges.SRG]\ngain = 0.9555"))
    report = simulate(folder, "0.1 Pa", "0.2 Pa", "0.4 Pa", "0.6 Pa")
    fitted = report["gauges"]["SRG"]
    assert abs(fitted["sigma0"] - 0.9555) < fitted["U_sigma0"]
    assert (
        -0.020 * 0.9555 - fitted["U_slope_per_Pa"]
        < fitted["slope_per_Pa"]
        < -0.0158 * 0.9555 + fitted["U_slope_per_Pa"]
    )
    assert fitted["u_sigma0"] / fitted["sigma0"] > 0.9 * min(p["u_Pa"] / p["p_Pa"] for p in report["points"])


def test_a_heated_heads_error_is_given_with_and_without_transpiration(tmp_path):
    folder = copy_of("three-chamber", tmp_path, sim=hide("[gauges.CDG]\ngain = 1.004"))
    gauge = simulate(folder, "1 Pa")["points"][0]["gauges"]["CDG"]
    assert gauge["includes_transpiration"]
    assert gauge["relative_error"] > 0.028
    # The simulated head also bows by 3e-4, as a standard deviation.
    assert abs(gauge["error_without_transpiration_Pa"] - 0.004) < gauge["U_without_transpiration_Pa"] + 6e-4


@pytest.mark.parametrize(("convention", "divisor"), [("mean", math.sqrt(3)), ("one-run", 1.0)])
def test_type_a_comes_from_the_run_means_and_the_cmc_is_a_floor(tmp_path, convention, divisor):
    job = f'targets = ["133 Pa"]\nruns = 3\ntype_a = "{convention}"\n[gauges.CDG]'
    setup, plan = planned(job_on("three-chamber", tmp_path, job))
    trial = Trial(setup, 1)

    def shift_between_runs(event):
        trial.world.plant.gauges["CDG"].gain += 3e-4 * (event.kind == "point_started")

    trial.on_event = shift_between_runs
    report = trial.run(plan)
    (result,) = report["gauges"]["CDG"]["results"]
    errors = [point["gauges"]["CDG"]["relative_error"] for point in report["points"]]
    scatter = math.sqrt(sum((error - sum(errors) / 3) ** 2 for error in errors) / 2)
    budget = {line["name"]: line["contribution_Pa"] / result["p_Pa"] for line in result["budget"]}
    assert budget["CDG: repeatability"] == pytest.approx(scatter / divisor, rel=1e-3)
    assert "CDG: reading" not in budget
    assert budget["ratio A-into-BC"] == pytest.approx(0.018 / 100.482, rel=0.01)
    assert result["k"] > 2
    # Kataoka: 0.12 % + 0.010 Pa.
    assert result["cmc_Pa"] == pytest.approx(0.0012 * result["p_Pa"] + 0.010)
    assert result["U_reported_Pa"] == max(result["U_Pa"], result["cmc_Pa"])


def test_an_ion_gauge_is_calibrated_by_static_expansion_with_its_emission_interlocked(tmp_path):
    ion = (
        '[gauges.ion]\nkind = "ion"\nrole = "test"\ninstrument = "im"\nvolume = "V"\n'
        'range = ["1e-9 Pa", "1e-2 Pa"]\nmax_pressure = "2 bar"\n[thermometers] '
    )
    edits = {"[thermometers] ": ion, "scanner = {": 'im = { driver = "leybold-im540", address = "COM9" }\nscanner = {'}
    job = 'targets = ["1e-3 Pa", "2e-3 Pa"]\n[gauges.ion]'
    report = simulate(job_on("inrim", tmp_path, job, rig=edits, sim=hide(f"{IDEAL}[gauges.ion]\ngain = 1.2")))
    assert (len(report["points"]), report["sim"]["damage"]) == (2, [])
    for result in report["gauges"]["ion"]["results"]:
        assert abs(result["ratio"] - 1.2) < 1.5 * result["U_ratio"]
        assert 3 * u_less(result, "repeatability, assumed", "walls' gas") / result["p_Pa"] < 0.01


def test_repeats_that_agree_to_the_last_digit_keep_their_resolution(tmp_path):
    folder = copy_of(
        "comparison",
        tmp_path,
        rig={'model = "Ex': 'resolution = "1 Pa"\nmodel = "Ex'},
        job={"repeats = 1": "repeats = 2"},
        sim=hide(IDEAL),
    )
    report = simulate(folder, "20.2 Pa")
    # Two gauges, each rounding its reading and its zero.
    assert report["differences"][0]["u_Pa"] == pytest.approx(2 / math.sqrt(12), rel=0.02)
    assert report["gauges"]["CDG-2"]["results"][0]["u_Pa"] == pytest.approx(math.sqrt(2 / 12), rel=0.02)


def test_a_gauges_nonlinearity_does_not_cancel_in_a_ratio(tmp_path):
    text = (folder_of("three-chamber") / "rig.toml").read_text(encoding="utf-8")
    start = text.index("points = [")
    points = {text[start : text.index("\n]\n", start) + 3]: 'range = ["5 kPa", "105 kPa"]\nU_relative = "0.2 %"\n'}
    report = simulate(job_on("three-chamber", tmp_path, SINGLE_STEP, rig=points), "100 kPa")
    budget = {line["name"]: line["contribution"] / 10.02 for line in report["ratio"]["budget"]}
    # Half of u = 0.1 %, at two pressures a decade apart.
    assert budget["filling: nonlinearity"] == pytest.approx(math.sqrt(2) * 5e-4, rel=0.02)
    assert abs(report["ratio"]["ratio"] - report["sim"]["true_ratios"]["A-into-B"]) < 2 * report["ratio"]["U"]


def test_a_heated_reference_serves_only_in_its_certificates_gas(tmp_path):
    heated = 'heated = { temperature = "45 °C", tube_diameter = "4.6 mm" }\ncertificate = { gas = "He",'
    result = cli("check", copy_of("comparison", tmp_path, rig={"certificate = { number": f"{heated} number"}))
    assert result.code == 2
    assert "transpiration in He, and the job uses N2" in result.err


def test_a_heated_reference_is_corrected_for_transpiration_if_its_certificate_leaves_that_out(tmp_path):
    heated = 'k = 1.732, includes_transpiration = false }\nheated = { temperature = "45 °C", tube_diameter = "4.6 mm" }'
    folder = copy_of("comparison", tmp_path, rig={"k = 1.732 }": heated})
    report = simulate(folder, "10 Pa")
    (point,), (truth,) = report["points"], report["sim"]["true_Pa"]
    # Such a head feels 0.7 % too much at 10 Pa.
    assert abs(point["p_Pa"] - truth) < point["U_Pa"]
    assert 2 * u_less(point, "zero wander") < 0.004 * truth

import pytest

from tests.helpers import cli, folder_of


@pytest.mark.parametrize(("warming", "too_hot"), [(100, []), (160, ["SRG-1", "SRG-2"])])
def test_a_bake_out_is_recorded_and_each_gauge_has_its_own_limit(warming, too_hot):
    rig = folder_of("orifice") / "rig.toml"
    result = cli("bake", "--for", "75 min", "--rig", rig, "--sim", "--fault", f"room-hot={warming}", "--json")
    assert [alarm.split()[1] for alarm in result.json["alarms"]] == too_hot
    assert result.code == bool(too_hot)
    assert result.json["hottest_K"]["extractor"] > 296 + 0.8 * warming
    assert cli("runs", "--json").json[0]["kind"] == "bake"
    assert cli("verify", "last").code == 0
    assert cli("resume", "last").code == 2

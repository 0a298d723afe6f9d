"""Tables 7 to 11 of CCM.P-P1. Each tolerance is what the rounding of the report's own figures allows."""

import pytest
from pytest import approx

from rig.metrology.comparison import Prediction, laboratory_mean, predict, relative_shift
from rig.metrology.equivalence import equivalence
from rig.metrology.inputs import Inputs
from tests.helpers import cli
from tests.rig.intercomparison.yoshida import TABLE_7, TABLE_8, TABLE_9, TABLE_10, TABLE_11

MAIN = ("NMIJ-CES1", "NMIJ-CES2")
ION_GAUGES = {"ATG-2": slice(1, 4), "EXG-2": slice(4, 7)}


def near(expected, share):
    return approx(expected, rel=share, abs=0)


def reduced(folder, old="", new=""):
    assert cli("compare", "--example", folder).code == 0
    file = folder / "comparison.toml"
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")
    return cli("compare", file, "--json").json


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return reduced(tmp_path_factory.mktemp("ccm"))


def point(case, cycle, gauge, target):
    (found,) = [p for p in case["cycles"][cycle]["points"] if (p["gauge"], p["target_Pa"]) == (gauge, target)]
    return found


def printed_terms(laboratory, target):
    """The terms of tables 8 and 10, for each gauge and cycle, with no reconstructed figure among them."""
    cycles = ["PTB"] if laboratory == "PTB" else ["NMIJ-XHV"] if target < 3e-6 else MAIN
    if target == 9e-4:
        terms = [[TABLE_8[cycle, target][2:5] for cycle in cycles]]
    else:
        rows = [TABLE_10[cycle, target] for cycle in cycles]
        terms = [[(row[part][0], row[0], row[part][1]) for row in rows] for part in ION_GAUGES.values()]
    p = TABLE_11[target][laboratory == "PTB"]
    return [[Prediction(Inputs()("type A", p, u_A), u_std, u_lts) for u_A, u_std, u_lts in gauge] for gauge in terms]


def tolerance_of_pilots_u(target):
    """Five rows of table 11 do not follow from table 10, by up to 10 %."""
    return 0.11 if 3e-6 <= target <= 3e-4 else 0.025


def test_shifts_of_tables_7_and_9(case):
    printed = [(gauge, 9e-4, row, 1.01e-4) for gauge, row in TABLE_7.items()]
    printed += [(*key, row, 1.01e-3) for key, row in TABLE_9.items()]
    for gauge, target, (first, second, shift), last_digit in printed:
        (found,) = [repeat for repeat in case["gauges"][gauge]["repeats"] if repeat["target_Pa"] == target]
        assert found["ratios"] == approx([first, second], abs=1e-4)
        assert (abs(found["shift"]) if "-C" in gauge else found["shift"]) == approx(shift, abs=last_digit)


def test_table_8(case):
    shift = relative_shift([TABLE_8[cycle, 9e-4][0] for cycle in MAIN])
    for (cycle, target), (ratio, p, u_A, u_std, u_lts, u_c) in TABLE_8.items():
        # The example holds p over the target, so p is tested from the printed ratio.
        predicted = predict(ratio, target, u_std / target, shift / 2, scaled=False)
        assert predicted.reading == near(p, 1e-4)
        assert predicted.u_shift == near(u_lts, 0.035)
        found = point(case, cycle, "SRG-2", target)
        assert found["u_shift_Pa"] == near(u_lts, 0.035)
        assert found["u_Pa"] == near(u_c, 0.005)
        assert Prediction(Inputs()("type A", p, u_A), u_std, u_lts).u == near(u_c, 0.005)


def test_table_10(case):
    for (cycle, target), row in TABLE_10.items():
        for gauge, part in ION_GAUGES.items():
            u_A, u_lts, u_c = row[part]
            assert Prediction(Inputs()("type A", target, u_A), row[0], u_lts).u == near(u_c, 0.005)
            if cycle in MAIN:
                assert point(case, cycle, gauge, target)["u_shift_Pa"] == near(u_lts, 0.03)


def test_table_11_from_the_report_alone(case):
    for target, (p_nmij, p_ptb, d, u_nmij, u_ptb, U_d, En) in TABLE_11.items():
        result = equivalence(Inputs()("PTB", p_ptb, u_ptb), Inputs()("NMIJ", p_nmij, u_nmij))
        assert result.d == approx(d, abs=3.4e-4 * target)
        assert near(U_d, 0.03) == result.U
        assert abs(result.En) == approx(En, abs=0.015)
        ptb, nmij = (laboratory_mean(printed_terms(name, target), "published") for name in ("PTB", "NMIJ"))
        assert ptb.u == near(u_ptb, 0.025)
        assert nmij.u == near(u_nmij, tolerance_of_pilots_u(target))
        assert abs(equivalence(ptb, nmij).En) == approx(En, abs=0.025)
    for row in case["results"][6:]:  # from the ratios of tables 8 and 9
        assert row["p_ref_Pa"] == near(TABLE_11[row["target_Pa"]][0], 4e-4)


def test_the_example_gives_table_11_and_says_what_is_reconstructed(case):
    assert [row["target_Pa"] for row in case["results"]] == list(TABLE_11)
    for row in case["results"]:
        target = row["target_Pa"]
        p_nmij, p_ptb, _, u_nmij, u_ptb, _, En = TABLE_11[target]
        assert (row["p_ref_Pa"], row["p_Pa"]) == near((p_nmij, p_ptb), 4e-4)
        assert row["u_Pa"] == near(u_ptb, 0.025)
        assert row["u_ref_Pa"] == near(u_nmij, tolerance_of_pilots_u(target))
        assert abs(row["En"]) == approx(En, abs=0.025)
    assert "RECONSTRUCTED" in case["note"]
    assert (case["averaging"], case["simulated"], case["warnings"]) == ("published", False, [])
    assert {check["passed"] for check in case["checks"]} == {None}


def test_a_common_error_does_not_average_out(case, tmp_path):
    common = reduced(tmp_path, 'averaging = "published"', 'averaging = "common"')
    assert common["averaging"] == "common" and 'Averaging "common"' in " ".join(common["notes"])
    for row, published in zip(common["results"], case["results"], strict=True):
        terms = [term for gauge in printed_terms("NMIJ", row["target_Pa"]) for term in gauge]
        whole = sum(term.u_standard for term in terms) ** 2
        own = sum(term.reading.u**2 + term.u_shift**2 for term in terms)
        assert row["u_ref_Pa"] == near((whole + own) ** 0.5 / len(terms), 0.01)
        assert row["d_Pa"] == published["d_Pa"]

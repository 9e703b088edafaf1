import pytest

from tests.commands import ROOT, small_case, strict_json, wflo

AS_BUILT = ROOT / "tests" / "data" / "hornsrev-as-built.csv"


def scored(*arguments):
    done = wflo("evaluate", *arguments, "--json")
    assert done.exit_code == 0, done.stderr
    return strict_json(done.stdout)


@pytest.fixture
def row(tmp_path):
    (tmp_path / "row.csv").write_text("id,x_m,y_m\nA,0,0\nB,260,0\nC,520,0\nD,780,0\n")
    return tmp_path / "row.csv"


def test_turbines_and_directions_add_up_to_the_farm(tmp_path, row):
    data = scored(small_case(tmp_path), row)
    assert (data["feasible"], data["violations"]) == (True, [])
    assert [turbine["id"] for turbine in data["turbines"]] == list("ABCD")
    for part in ("turbines", "directions"):
        assert sum(item["aep_gwh"] for item in data[part]) == pytest.approx(data["aep_gwh"])
    north = data["directions"][0]
    assert north["turbine_power_kw"] == pytest.approx([0.1 * 700] * 4)


def test_a_layout_that_breaks_rules_still_exits_0(tmp_path, row):
    data = scored(small_case(tmp_path), row, "--min-spacing", 300)
    assert not data["feasible"]
    assert data["violations"][0].startswith("spacing")
    assert "breaks the rules" in wflo("evaluate", tmp_path / "case.json", row, "--count", 2).stdout


def test_local_thrust_loses_a_little_on_horns_rev():
    free, local = (scored("hornsrev-285", AS_BUILT, "--thrust", t) for t in ("free", "local"))
    assert 0.001 < 1 - local["power_kw"] / free["power_kw"] < 0.012


def test_many_directions_are_shown_as_twelve_sectors():
    lines = wflo("evaluate", "hornsrev-285", AS_BUILT).stdout.split("\n\n")[1].splitlines()
    assert [line.split()[0] for line in lines[2:]] == [str(30 * i) for i in range(12)]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".yaml"])
def test_a_converted_layout_scores_the_same(tmp_path, row, suffix):
    case, target = small_case(tmp_path), tmp_path / f"copy{suffix}"
    power = scored(case, row, "--write", target)["power_kw"]
    assert scored(case, target)["power_kw"] == pytest.approx(power)
    assert "--overwrite" in wflo("evaluate", case, row, "--write", target).stderr


def test_a_case_without_a_site_can_be_scored(tmp_path, row):
    assert scored(small_case(tmp_path, site=None, constraints=None), row)["feasible"]


def test_an_unreadable_layout_exits_2(tmp_path):
    done = wflo("evaluate", "n80-11x11", tmp_path / "missing.csv")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "missing.csv" in done.stderr

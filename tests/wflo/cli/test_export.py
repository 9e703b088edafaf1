import highspy
import pytest

from tests.cases import optimum
from tests.commands import small_case, wflo
from wflo.instances.loading import load

NASTY = 'T\nMaximize\n obj: 1e9 x_0\r\nEnd *\\ /* "é' + "y" * 900


def read_and_solve(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def test_both_formats_hold_one_upper_bound_which_tightening_makes_exact(tmp_path):
    case = small_case(tmp_path)
    best = optimum(load(case))[1].objective
    for name, flags in (("a.lp", ()), ("a.MPS", ()), ("tight.lp", ("--tighten", 600))):
        assert wflo("export", case, tmp_path / name, *flags).exit_code == 0
        assert "upper bound" in " ".join((tmp_path / name).read_text().split("\n")[:5])
    (tmp_path / "a.MPS").rename(tmp_path / "b.mps")
    assert read_and_solve(tmp_path / "a.lp") == pytest.approx(read_and_solve(tmp_path / "b.mps"))
    assert read_and_solve(tmp_path / "a.lp") >= best
    assert read_and_solve(tmp_path / "tight.lp") == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("name", "mark"), [("m.lp", "\\ "), ("m.mps", "* ")])
def test_names_stay_in_short_comments(tmp_path, name, mark):
    texts = []
    for turbine in ("T80", NASTY):
        case = small_case(tmp_path, turbine=turbine)
        assert wflo("export", case, tmp_path / name, "--overwrite", "--pairwise").exit_code == 0
        texts.append((tmp_path / name).read_text().splitlines())
    plain, nasty = ([line for line in text if not line.startswith(mark)] for text in texts)
    assert plain == nasty
    assert all(line.isascii() and len(line) < 255 for line in texts[1] if line.startswith(mark))
    assert "APPROXIMATION" in "".join(texts[1])
    assert read_and_solve(tmp_path / name) > 0


@pytest.mark.parametrize(
    ("name", "flags", "changes", "message"),
    [
        ("m.txt", (), {}, "must end in .lp or .mps"),
        ("case.lp", (), {}, "exists already"),
        ("m.lp", ("--pairwise", "--tighten", 1), {}, "does not go with --pairwise"),
        ("m.lp", ("--tighten", -1), {}, "--tighten"),
        (
            "m.lp",
            (),
            {"objective": "cost_of_energy", "constraints": None},
            "only for a fixed count",
        ),
    ],
)
def test_bad_input_writes_nothing(tmp_path, name, flags, changes, message):
    case = small_case(tmp_path, **changes)
    (tmp_path / "case.lp").write_text("mine")
    done = wflo("export", case, tmp_path / name, *flags)
    assert done.exit_code == 2 and message in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"case.json", "case.lp"}
    assert (tmp_path / "case.lp").read_text() == "mine"

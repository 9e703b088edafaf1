import csv
import errno
import json
import shutil
from itertools import combinations

import pytest

import wflo as package
from tests.commands import EXACT, contents, small_case, strict_json, wflo
from wflo.models.errors import InputError

RUN = {"result.json", "layout.csv", "layout.png", "report.html", "problem.json", "checkpoint.npz"}


@pytest.fixture
def case(tmp_path):
    return small_case(tmp_path)


@pytest.fixture
def no_pictures(monkeypatch):
    """Spare the time of drawing where only the files' presence matters."""
    for name in ("_write_map", "_write_page"):
        monkeypatch.setattr(f"wflo.report.folder.{name}", lambda *given: given[-1].touch())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    done = wflo("solve", small_case(folder), *EXACT, "--json", "--out", folder / "run")
    assert done.exit_code == 0, done.stderr
    return folder / "run", done


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "run")


def test_json_is_the_optimum_and_stands_alone(case):
    done = wflo("solve", case, *EXACT, "--json", "--count", 2)
    result, problem = strict_json(done.stdout), package.load(case, count=2)
    points = package.Layout(problem.site.x_m, problem.site.y_m)
    scored = [package.evaluate(problem, points.take(pair)) for pair in combinations(range(14), 2)]
    assert (done.exit_code, result["status"], len(result["turbines"])) == (0, "optimal", 2)
    assert result["objective"] == pytest.approx(max(e.power_kw for e in scored if e.feasible))


def test_text_says_what_the_bound_covers(case):
    shown = wflo("solve", case, *EXACT).stdout
    assert "proven the best on 14 points 90 m apart" in shown
    assert "Upper bound on the candidates" in shown


def test_every_override_reaches_the_loader(monkeypatch):
    def load(case, **overrides):
        raise InputError(repr(sorted(overrides.items())))

    monkeypatch.setattr("wflo.instances.loading.load", load)
    more = "--anywhere --superposition linear --thrust local --turbulence 0.1"
    flags = "--count 3 --objective profit --min-spacing 0 --grid-step 50 --wake-k 0.1"
    done = wflo(
        "solve", "x", *flags.split(), "--wake-model", "riso", "--direction-step", 2, *more.split()
    )
    expected = {"count": 3, "objective": "profit", "min_spacing_m": 0.0, "grid_step_m": 50.0}
    expected |= {"wake_k": 0.1, "wake_model": "riso", "direction_step_deg": 2.0}
    expected |= {"anywhere": True, "superposition": "linear", "thrust": "local"}
    expected |= {"turbulence_intensity": 0.1}
    assert done.stderr == f"Error: {sorted(expected.items())}\n"


def test_an_impossible_count_exits_1_with_the_reason(case):
    done = wflo("solve", case, *EXACT, "--count", 15)
    assert done.exit_code == 1
    assert "infeasible" in done.stdout
    assert "Reason" in done.stdout


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method bnbb", "did you mean 'bnb'"),
        ("--time-limit -1", "time limit"),
        ("--time-limit nan", "time limit"),
        ("--gap 5", "gap"),
        ("--threads 0", "threads"),
        ("--seed -1", "seed"),
        ("--count 0", "count"),
        ("--objective power", "objective"),
        ("--warm-start gredy", "did you mean 'greedy'"),
        ("--warm-start missing.csv", "missing.csv"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(case, tmp_path, flags, cause):
    done = wflo("solve", case, "--json", "--out", tmp_path / "run", *flags.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
    assert not (tmp_path / "run").exists()


def test_a_warm_start_is_a_file_or_a_name(case, run):
    best = strict_json((run / "result.json").read_text())["objective"]
    for start in (run / "layout.csv", run / "result.json", "greedy"):
        done = wflo("solve", case, *EXACT, "--json", "--warm-start", start)
        assert strict_json(done.stdout)["objective"] == pytest.approx(best)


def test_kept_positions_are_candidates_in_the_report(tmp_path, monkeypatch):
    square = {"x_m": [0, 900, 900, 0], "y_m": [0, 0, 900, 900]}
    case = small_case(tmp_path, site={"boundary": square, "grid": {"step_m": 450}})
    drawn = []
    monkeypatch.setattr(
        "wflo.report.folder.writers", lambda problem, _: drawn.append(problem) or {}
    )
    (tmp_path / "start.csv").write_text("x_m,y_m\n0,400\n300,500\n600,600\n900,700\n")
    start = ("--warm-start", tmp_path / "start.csv", "--keep-positions")
    assert wflo("solve", case, *EXACT, *start, "--out", tmp_path / "run").exit_code == 0
    assert len(drawn[0].site.x_m) == 9 + 4


def test_out_holds_the_run(finished):
    folder, done = finished
    assert set(contents(folder)) == RUN
    assert (folder / "result.json").read_text() == done.stdout
    assert (folder / "layout.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader((folder / "layout.csv").read_text().splitlines()))
    for row, turbine in zip(rows, strict_json(done.stdout)["turbines"], strict=True):
        for name in ("x_m", "y_m", "power_kw"):
            assert float(row[name]) == pytest.approx(turbine[name])


def test_a_site_with_a_crs_also_gets_geojson(tmp_path, no_pictures):
    points = {"x_m": [500000 + 200 * i for i in range(5)], "y_m": [6150000] * 5}
    case = small_case(tmp_path, site={"points": points, "crs": "EPSG:32632"})
    assert wflo("solve", case, *EXACT, "--out", tmp_path / "run").exit_code == 0
    assert len(strict_json((tmp_path / "run" / "layout.geojson").read_text())["features"]) == 4


@pytest.mark.parametrize("flags", ["", "--overwrite --gap 5", "--overwrite --warm-start no.csv"])
def test_a_refusal_leaves_an_earlier_run_as_it_was(case, run, flags):
    before = contents(run)
    assert wflo("solve", case, *EXACT, "--out", run, *flags.split()).exit_code == 2
    assert contents(run) == before


def test_overwriting_leaves_nothing_of_the_earlier_run(case, run, no_pictures):
    (run / "mine.txt").write_text("kept")
    assert wflo("solve", case, *EXACT, "--out", run, "--overwrite", "--count", 15).exit_code == 1
    assert set(contents(run)) == RUN - {"layout.csv", "layout.png"} | {"mine.txt"}
    assert strict_json((run / "result.json").read_text())["status"] == "infeasible"


@pytest.mark.parametrize("out", ["case.json", "case.json/run", "x" * 300])
def test_an_unwritable_out_is_refused_before_solving(case, tmp_path, monkeypatch, out):
    monkeypatch.setattr("wflo.solvers.solve.solved", None)
    before = contents(tmp_path)
    done = wflo("solve", case, "--out", tmp_path / out)
    assert done.exit_code == 2
    assert "cannot be written" in done.stderr
    assert contents(tmp_path) == before


def test_a_run_never_replaces_its_own_case(tmp_path):
    case = small_case(tmp_path, "problem.json")
    assert "is an input" in wflo("solve", case, "--out", tmp_path, "--overwrite").stderr


def test_a_full_disk_still_prints_the_result(case, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    done = wflo("solve", case, *EXACT, "--json", "--out", tmp_path / "run")
    assert (done.exit_code, strict_json(done.stdout)["status"]) == (2, "optimal")
    assert "result.json: cannot be written: No space left" in done.stderr
    assert not (tmp_path / "run").exists()


def test_a_closed_pipe_still_writes_the_result(case, tmp_path, monkeypatch, no_pictures):
    def closed(*_, **__):
        raise BrokenPipeError

    monkeypatch.setattr("click.echo", closed)
    assert wflo("solve", case, *EXACT, "--out", tmp_path / "run").exit_code == 141
    assert set(contents(tmp_path / "run")) == RUN


def test_report_redraws_a_run_with_its_bound(case, run, tmp_path):
    before = (run / "report.html").read_text()
    (run / "report.html").unlink()
    assert wflo("report", run).exit_code == 0
    assert (run / "report.html").read_text() == before
    assert "Upper bound on the candidates" in before


def test_report_keeps_a_bound_only_for_the_same_problem(case, run, tmp_path, monkeypatch):
    results = []
    monkeypatch.setattr("wflo.report.page.write_page", lambda *given: results.append(given[-1]))
    given = ("report", case, run / "result.json", "--out", tmp_path / "page.html")
    assert wflo(*given).exit_code == 0
    assert "another problem" in wflo(*given, "--wake-k", 0.04).stderr
    assert results[0].status == "optimal"
    assert results[1] is None


def test_report_refuses_what_it_cannot_vouch_for(case, run, tmp_path):
    assert "exists already" in wflo("report", case, run / "layout.csv", "--out", run).stderr
    assert "no such folder" in wflo("report", case).stderr
    assert "cannot be changed" in wflo("report", run, "--count", 3).stderr
    stored = strict_json((run / "result.json").read_text())
    for row in stored["turbines"]:
        row["y_m"] = 0.0
    (run / "result.json").write_text(json.dumps(stored))
    assert "its turbines" in wflo("report", run).stderr
    (run / "result.json").write_text(json.dumps(stored | {"problem_hash": "0"}))
    assert "different problems" in wflo("report", run).stderr
    (run / "result.json").unlink()
    assert "wflo resume" in wflo("report", run).stderr

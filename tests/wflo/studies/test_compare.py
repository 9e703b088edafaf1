import csv
from dataclasses import replace

import pytest

import wflo as package
from tests.commands import contents, small_case, strict_json, wflo
from wflo.models.errors import InputError
from wflo.studies.compare.study import compare

BRIEF = ("--threads", 1, "--max-evaluations", 200)


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return package.load(small_case(tmp_path_factory.mktemp("case")))


@pytest.fixture(scope="module")
def best(problem):
    return package.solve(problem, "bnb-classic", threads=1)


def scripted(monkeypatch, best, **outcomes):
    """Let each method return the best result with some changes, or raise. Returns the calls."""
    calls = []

    def solve(problem, method, progress, **options):
        calls.append(options)
        if isinstance(outcomes[method], BaseException):
            raise outcomes[method]
        return replace(best, method=method, **outcomes[method])

    monkeypatch.setattr("wflo.studies.compare.study.solve", solve)
    return calls


def test_the_default_methods_give_the_posters_rows_and_pictures(tmp_path):
    done = wflo("compare", small_case(tmp_path), *BRIEF, "--out", tmp_path / "out")
    assert done.exit_code == 0, done.stderr
    for row in (
        "Rated power",
        "No wake / rated",
        "Wake / no wake",
        "Improvement over checkerboard",
    ):
        assert row in done.stdout
    assert done.stdout.split("North is up")[0].count("O") == 4 * 4
    files = contents(tmp_path / "out")
    assert files["compare.png"].startswith(b"\x89PNG")
    board, *_, auto = methods = strict_json(files["compare.json"])["methods"]
    assert [m["method"] for m in methods] == ["checkerboard", "random", "greedy", "auto"]
    assert all(f"layout-{m['method']}.csv" in files and m["rated_kw"] == 8000 for m in methods)
    gain = auto["result"]["power_kw"] / board["result"]["power_kw"] - 1
    assert auto["improvement"] == pytest.approx(gain)
    rows = list(csv.DictReader(files["compare.csv"].decode().splitlines()))
    assert float(rows[-1]["wake_per_rated"]) == pytest.approx(auto["result"]["power_kw"] / 8000)


def test_without_any_layout_the_status_is_1(tmp_path):
    done = wflo("compare", small_case(tmp_path), "--methods", "bnb-classic", "--count", 15)
    assert done.exit_code == 1
    assert "infeasible" in done.stdout


def test_all_get_the_same_options_and_a_refusal_skips_one(monkeypatch, problem, best):
    calls = scripted(monkeypatch, best, eps=InputError("no budgets"), ga={})
    comparison = compare(problem, ["eps", "ga"], time_limit=3, seed=7)
    assert (
        calls[0]
        == calls[1]
        == {"time_limit": 3, "seed": 7, "max_evaluations": None, "threads": None}
    )
    assert comparison.skipped == {"eps": "no budgets"}
    with pytest.raises(InputError, match="no budgets"):
        compare(problem, ["eps"], time_limit=3)


@pytest.mark.parametrize("second", [{"stop_reason": "interrupted"}, KeyboardInterrupt()])
def test_ctrl_c_keeps_what_has_run(monkeypatch, problem, best, second):
    scripted(monkeypatch, best, ga={}, eps=second)
    comparison = compare(problem, ["ga", "eps", "auto"], time_limit=3)
    assert comparison.results[0].method == "ga"
    assert comparison.skipped["auto"] == "interrupted"


def test_a_lower_cost_is_an_improvement_over_the_checkerboard(monkeypatch, problem, best):
    scripted(monkeypatch, best, ga={"objective": 3.0}, checkerboard={"objective": 4.0})
    costed = problem.with_objective("cost_of_energy")
    comparison = compare(costed, ["ga", "checkerboard"], time_limit=1)
    assert comparison.measures(comparison.results[0])["improvement"] == 0.25


@pytest.mark.parametrize(
    ("methods", "cause"), [([], "at least one"), (["ga", "ga"], "2 times"), (["ga", "esp"], "eps")]
)
def test_a_bad_list_is_refused_before_anything_runs(monkeypatch, problem, best, methods, cause):
    calls = scripted(monkeypatch, best, ga={})
    with pytest.raises(InputError, match=cause):
        compare(problem, methods, time_limit=1)
    assert not calls

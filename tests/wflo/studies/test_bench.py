from pathlib import Path

import pytest

import wflo
from wflo.instances.builtin import instances
from wflo.solvers.runtime.result import Result
from wflo.studies.bench.known import KNOWN, Known
from wflo.studies.bench.runs import Row, certified_share, contradiction, plan, with_row
from wflo.studies.bench.sets import members, named_sets, variant

ROOT = Path(__file__).parents[3]


def result(kind="energy", method="auto", status="feasible", **figures):
    return Result(
        status=status, stop_reason="", sense="", objective_kind=kind, method=method, **figures
    )


@pytest.mark.parametrize(
    ("found", "proven", "words"),
    [
        (result(objective=90, bound=99.95), True, None),
        (result(objective=90, bound=99.8), False, "excludes"),
        (result(objective=100.05, bound=120), True, None),
        (result(objective=100.2, bound=120), True, "beyond"),
        (result(objective=100.2, bound=120), False, None),
        (result(status="infeasible"), False, "no layout exists"),
        (result(status="unknown"), True, None),
        (result("cost_of_energy", objective=110, bound=90), True, None),
        (result("cost_of_energy", objective=110, bound=100.2), False, "excludes"),
        (result("cost_of_energy", objective=99.8, bound=90), True, "beyond"),
    ],
)
def test_contradictions(found, proven, words):
    message = contradiction(found, Known(100.0, 1, proven))
    assert message is None if words is None else words in message


def test_a_bound_is_checked_against_the_other_runs_on_the_grid():
    exact = Row("a", "auto", 0, "energy", "feasible", objective=90.0, bound=95.0)
    better = Row("a", "search", 1, "energy", "feasible", objective=96.0)
    assert "search with seed 1" in with_row([exact], better)[0].contradiction
    assert "search with seed 1" in with_row([better], exact)[1].contradiction
    for harmless in ({"instance": "b"}, {"off_candidates": True}, {"objective": 95.0}):
        assert not any(row.contradiction for row in with_row([exact], better._replace(**harmless)))


def test_a_layout_off_the_candidates_is_held_against_a_bound_on_the_land_only():
    assert contradiction(result(objective=100.2), Known(100.0, 1, True), True) is None
    land = Row("a", "auto", 0, "energy", "feasible", bound=95.0, off_candidates=True)
    free = Row("a", "eps", 0, "energy", "feasible", objective=96.0, off_candidates=True)
    assert "eps with seed 0" in with_row([land], free)[0].contradiction


def test_the_certified_share_is_that_of_the_wake_loss():
    figures = {"no_wake_power_kw": 100.0, "power_kw": 80.0}
    assert certified_share(result(bound=85.0, **figures)) == 0.75
    assert certified_share(result(**figures)) is None
    assert certified_share(result("profit", bound=85.0, **figures)) is None
    assert certified_share(result(bound=80.0, no_wake_power_kw=80.0, power_kw=80.0)) is None


def test_variants_change_the_objective_and_the_count():
    problem = variant("mosetti-b:energy:39")
    assert (problem.objective.kind, problem.constraints.count) == ("energy", 39)
    problem = variant("mosetti-b:39")
    assert (problem.objective.kind, problem.constraints.count) == ("cost_of_energy", 39)


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("moseti", "auto", "did you mean 'mosetti'"),
        ("mosetti-b:enrgy", "auto", "did you mean 'energy'"),
        ("mosetti-b:39:energy", "auto", "INSTANCE"),
        ("mosetti-b:0", "auto", "at least 1"),
        ("mosetti-b", "atuo", "did you mean 'auto'"),
    ],
)
def test_names_are_checked_before_any_run(name, method, message):
    with pytest.raises(wflo.InputError, match=message):
        plan([name], [method], [0])


def test_sets_and_known_values_name_real_instances():
    assert members(["mosetti-b", "mosetti"]) == ["mosetti-b", "mosetti-a", "mosetti-c"]
    assert members(["ridge"]) == ["ridge"]
    assert "ridge-50m" in members(["ridge-all"])
    assert {name.split(":")[0] for name in members(named_sets())} == set(instances())
    assert {key.instance for key in KNOWN} <= set(instances())


def test_no_solver_or_instance_knows_the_known_values():
    for package in ("solvers", "models", "instances"):
        for path in (ROOT / package).rglob("*.py"):
            assert "bench.known" not in path.read_text(), path


def test_the_manual_lists_every_known_value():
    page = (ROOT / "docs" / "benchmarks.md").read_text()
    for key, known in KNOWN.items():
        assert f"{known.value:.{known.decimals}f}" in page, key

import csv
import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import wflo
from tests.cases import random_turbine
from tests.commands import small_case, strict_json
from tests.commands import wflo as run
from wflo.solvers.solve import solve_plainly
from wflo.studies.owners import ledger
from wflo.studies.owners.study import study_owners

EXACT = {"method": "bnb-classic", "threads": 1, "time_limit": 1e6}


@cache
def owned_case(seed):
    """Seven points of four owners. Wind along the grid makes ties; fees and statuses vary."""
    rng = np.random.default_rng(seed)
    x, y = (200.0 * v for v in divmod(rng.choice(12, 7, replace=False), 4))
    statuses = [["open"] * 4, ["agreed", "open", "open", "open"], ["open"] * 3 + ["refused"]]
    terms = [
        wflo.Owner(n, rng.integers(4), s) for n, s in zip("abcd", statuses[seed % 3], strict=True)
    ]
    site = wflo.Site(x, y, owner=[*"aabbcd", "" if seed % 4 == 3 else "c"], owners=terms)
    turbine = replace(random_turbine(rng, "A"), cost=1)
    rules = wflo.Constraints([3, (1, 4)][seed % 2], max_owners=2, budget=[None, 7][seed % 5 < 2])
    wind = wflo.Wind([0, 90], [9, 8], [0.7, 0.3])
    kind = ["energy", "cost_of_energy"][seed // 2 % 2]
    return wflo.Problem(turbine, wind, wflo.Wake("jensen", 0.075), site, rules, kind)


@cache
def layouts_of(problem):
    """The merit, the owners and the count of every layout."""
    site, (low, high), found = problem.site, problem.constraints.count_range, []
    for count in range(low, high + 1):
        for some in map(list, itertools.combinations(range(7), count)):
            value = wflo.evaluate(problem, wflo.Layout(site.x_m[some], site.y_m[some])).objective
            found.append((problem.objective.sign * value, {site.owner[i] for i in some}, count))
    return found


def enumerate_best(problem, limit, **changed):
    """The best merit, and the owners of each layout that reaches it."""
    terms = {o.name: changed.get(o.name, o.status) for o in problem.site.owners}
    plans = []
    for merit, used, count in layouts_of(problem):
        names = (used - {""}) | {name for name in terms if terms[name] == "agreed"}
        spent = count + sum(problem.site.terms(name).fee for name in names)
        willing = all(terms[name] != "refused" for name in names)
        if willing and len(names) <= limit and spent <= problem.constraints.spending_limit:
            plans.append((merit, frozenset(names)))
    best = max((merit for merit, _ in plans), default=-np.inf)
    return best, {names for merit, names in plans if merit >= best - 1e-6 * abs(best)}


def true_loss(problem, owner):
    present = {owner.name: "open"} if owner.status == "refused" else {}
    without = enumerate_best(problem, 2, **{owner.name: "refused"})[0]
    return enumerate_best(problem, 2, **present)[0] - without


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_enumeration(seed):
    problem = owned_case(seed)
    study = study_owners(problem, **EXACT)
    assert study.stop_reason == "finished"
    for plan in study.plans:
        best, sets = enumerate_best(problem, plan.max_owners)
        assert plan.status == ("optimal" if sets else "infeasible")
        assert plan.equal_sets_complete
        assert set(map(frozenset, plan.equal_sets)) == {
            names for names in sets if not any(other < names for other in sets)
        }
        if sets:
            assert problem.objective.sign * plan.objective == pytest.approx(best)
    best = enumerate_best(problem, 2)[0]
    losses, tolerance = [true_loss(problem, owner) for owner in study.owners], 3e-6 * abs(best)
    assert all(a >= b - 10 * tolerance for a, b in itertools.pairwise(losses))
    for owner, loss in zip(study.owners, losses, strict=True):
        assert owner.needed == (loss > tolerance and owner.status != "refused")
        assert owner.feasible_without == np.isfinite(loss)
        if owner.feasible_without:
            assert [owner.loss_min, owner.loss_max] == pytest.approx([loss] * 2, abs=tolerance)


@pytest.mark.parametrize("seed", range(3))
def test_intervals_and_verdicts_hold_under_a_loose_gap(seed):
    problem = owned_case(seed)
    study = study_owners(problem, gap=0.2, **EXACT)
    slack = 1e-9 * abs(study.best.objective)
    for owner in study.owners:
        loss = true_loss(problem, owner)
        assert owner.loss_min is None or owner.loss_min <= loss + slack
        assert owner.loss_max is None or owner.loss_max >= loss - slack
        assert owner.needed in (None, loss > slack and owner.status != "refused")


def test_a_heuristic_proves_nothing():
    study = study_owners(owned_case(0), "search", threads=1, max_evaluations=200)
    assert (study.best.status, study.best.bound) == ("feasible", None)
    assert not study.best.equal_sets_complete
    assert {(o.needed, o.loss_min, o.loss_max) for o in study.owners} == {(None, 0, None)}


def test_ctrl_c_keeps_what_is_known(monkeypatch):
    calls = []

    def interrupted(*arguments, **options):
        calls.append(arguments)
        return replace(solve_plainly(*arguments, **options), stop_reason="interrupted")

    monkeypatch.setattr(ledger, "solve_plainly", interrupted)
    study = study_owners(owned_case(0), **EXACT)
    assert (len(calls), study.stop_reason, study.best.status) == (1, "interrupted", "optimal")


def owned_file(folder):
    points = {"x_m": [0, 0, 400, 800, 800], "y_m": [0, 300, 0, 0, 600]}
    points["owner"] = ["Ash", "Ash", "=Birch", "$Cedar$", "$Cedar$"]
    return small_case(folder, site={"points": points}, constraints={"count": 3})


def test_the_command_writes_tables_layouts_and_a_plot(tmp_path):
    case, out = owned_file(tmp_path), tmp_path / "out"
    flags = ["--method", "bnb-classic", "--max-owners", 2, "--refused", "=Birch"]
    done = run("owners", case, *flags, "--out", out)
    assert done.exit_code == 0
    assert "no layout" in done.stdout
    data = strict_json((out / "owners.json").read_text())
    assert (data["format"], data["best"]["equal_sets"]) == (1, [["Ash", "$Cedar$"]])
    assert [plan["status"] for plan in data["plans"]] == ["infeasible", "optimal"]
    rows = list(csv.DictReader((out / "owners.csv").read_text().splitlines()))
    assert [row["needed"] for row in rows] == ["True", "True", "False"]
    scored = strict_json(run("evaluate", case, out / "plan-2.csv", "--json").stdout)
    assert scored["power_kw"] == pytest.approx(data["best"]["power_kw"])
    assert (out / "owners.png").read_bytes().startswith(b"\x89PNG")
    assert run("owners", case, *flags, "--out", out).exit_code == 2


def test_too_few_owners_give_status_one(tmp_path):
    done = run("owners", owned_file(tmp_path), "--method", "bnb-classic", "--max-owners", 1)
    assert done.exit_code == 1
    assert "No layout exists with at most 1 owner." in done.stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--agreed", "Asch"], "did you mean 'Ash'"),
        (["--agreed", "Ash", "--refused", "Ash"], "both"),
        (["--max-owners", -1], "max_owners must be at least 0"),
    ],
)
def test_bad_input_is_named(tmp_path, flags, message):
    done = run("owners", owned_file(tmp_path), *flags)
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_site_without_owners_is_refused(tmp_path):
    assert "no candidate has an owner" in run("owners", small_case(tmp_path)).stderr

"""The bound from pairs of cells, against single layouts, enumeration and the free search."""

import numpy as np
import pytest
import shapely

import wflo
from tests.solvers.anywhere.lands import enumerated, hiding_layout, land_case, plain_case
from wflo.models.evaluation import evaluate
from wflo.solvers.anywhere import hiding, quadratic
from wflo.solvers.anywhere.ceilings import LandCeilings
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.packing import most_turbines
from wflo.solvers.anywhere.pairs import costs_to
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

pytestmark = pytest.mark.slow

SPACING = 170


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    monkeypatch.setattr(quadratic, "_FIRST_CELLS", 50)
    monkeypatch.setattr(quadratic, "_MOST_ROUNDS", 3)


def charged_shares(seed):
    """For layouts whose wakes overlap most, and each order: a target's charges over its loss."""
    problem, rng = land_case(seed), np.random.default_rng(seed)
    site = wflo.Site([0], [0], area=wflo.Area((wflo.Circle(0, 0, 1500),)), anywhere=True)
    rules = wflo.Constraints(count=(1, 9), min_spacing_m=SPACING)
    wind = problem.wind if not problem.wind.map else land_case(0).wind
    problem = wflo.Problem(problem.turbines, wind, problem.wake, site, rules)
    yields, kinds = LandModel(problem).yields, range(len(problem.turbines))
    # A short span leaves some sources beyond the last ring.
    charges = [hiding.charges_of(yields, k, SPACING, 3000 if seed % 3 else 700) for k in kinds]
    line = np.arange(7) * (SPACING + 1e-6) * np.exp(1j * rng.uniform(0, 7))
    for z in [line, *(hiding_layout(rng, SPACING) for _ in range(7))]:
        kind, slack = rng.choice(kinds, len(z)), rng.choice([0, 0, 30]) * rng.random((4, len(z)))
        sides = np.array([z.real, z.imag] * 2) + slack * [[-1], [-1], [1], [1]]
        cells = Cover(shapely.box(*sides), kind)
        top, felt = yields.over(cells.boxes, kind)
        layout = wflo.Layout(z.real, z.imag, [problem.turbines[k].name for k in kind])
        lost = top - evaluate(problem, layout).turbine_power_kw
        for order, target in np.ndindex(2, len(z)):
            costs = costs_to(charges[kind[target]], order, cells, target, felt[target])
            yield np.delete(costs, target).sum() / (lost[target] + 1e-9)


def test_no_target_is_charged_more_than_it_loses_but_some_nearly_all():
    shares = [share for seed in range(40, 58) for share in charged_shares(seed)]
    assert min(shares) >= 0 and 0.9 < max(shares) <= 1


def test_charges_that_ignore_hiding_are_caught(monkeypatch):
    monkeypatch.setattr(hiding, "_weight_before", lambda w, *_: np.zeros((len(w), len(w))))
    assert max(share for seed in range(40, 46) for share in charged_shares(seed)) > 1


def several(problem):
    low, high = problem.constraints.count_range
    return problem.with_constraints(count=(max(low, 2), high))


def paired(problem, start=None):
    run = Run(problem, Options(1e6, threads=1))
    assert start is None or run.offer_layout(start)
    ceilings = LandCeilings(run, int(most_turbines(problem)))
    search = quadratic.PairSearch(run, LandModel(problem), ceilings)
    assert list(search.rounds())
    return search, ceilings


def assert_covered(ceilings, evaluations):
    assert evaluations
    for found in evaluations:
        assert found.score <= ceilings.at(len(found.layout)) + 1e-9 * abs(found.score)


@pytest.mark.parametrize("seed", [0, 1, 2, *range(4, 14)])
def test_no_layout_on_specks_of_land_beats_its_count_s_ceiling(seed):
    problem = several(land_case(seed, specks=True))
    assert_covered(paired(problem)[1], list(enumerated(problem)))


def test_dropped_cells_hold_no_better_layout_of_the_enumeration(monkeypatch):
    dropped, bound = [], quadratic.PairSearch._bound

    def counting(*given):
        urge = yield from bound(*given)
        dropped.append((urge == 0).sum())
        return urge

    monkeypatch.setattr(quadratic.PairSearch, "_bound", counting)
    for seed in (2, 11, 31, 34, 45, 66, 73):
        problem = several(land_case(seed, specks=True))
        ranked = sorted(enumerated(problem), key=lambda one: -problem.goal.sign * one.objective)
        start = ranked[min(2, len(ranked) - 1)]
        better = [one for one in ranked[:2] if one.objective != start.objective]
        search, ceilings = paired(problem, start.layout)
        for found in better:
            assert_covered(ceilings, [found])
            spots = shapely.points(found.layout.x_m, found.layout.y_m)
            assert not shapely.distance(spots[:, None], search.cells.shapes).min(axis=1).any()
    assert sum(dropped)


@pytest.mark.parametrize("seed", range(13, 19))
def test_a_better_layout_keeps_its_cells_and_its_ceiling(seed):
    problem = several(land_case(seed))
    given = {"threads": 1, "baseline": False}
    start, best = (wflo.solve(problem, "continuous", max_evaluations=n, **given) for n in (9, 5000))
    better = problem.goal.sign * (best.objective - start.objective) > 0
    search, ceilings = paired(problem, start.layout if better else None)
    assert_covered(ceilings, [evaluate(problem, best.layout)])
    spots = shapely.points(best.layout.x_m, best.layout.y_m)
    assert not shapely.distance(spots[:, None], search.cells.shapes).min(axis=1).any()


def test_a_fair_share_of_the_wake_loss_is_certified_and_three_times_that_is_caught(monkeypatch):
    problem = plain_case(4, side=600, spacing=300)
    corners = evaluate(problem, wflo.Layout([0, 0, 600, 600], [0, 600, 0, 600]))
    certified = corners.no_wake_power_kw - paired(problem)[1].at(4)
    assert 0.4 < certified / (corners.no_wake_power_kw - corners.power_kw) < 1
    monkeypatch.setattr(quadratic, "costs_to", lambda *given: 3 * costs_to(*given))
    with pytest.raises(AssertionError):
        assert_covered(paired(problem)[1], [corners])

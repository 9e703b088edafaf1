"""Snapping and repairing a warm start."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, enumerated, tables_of
from wflo.solvers.grid.snap import snap

SQUARE = wflo.load("n80-13x13")
X, Y = (v.ravel() * 240.0 for v in np.meshgrid(range(3), range(3)))


def snapped(x, y, problem=SQUARE, **columns):
    tables = tables_of(problem)
    chosen, notes = snap(tables, wflo.Layout(x, y, **columns))
    layout = tables.candidates.layout(chosen)
    assert wflo.evaluate(problem, layout).feasible
    return set(zip(layout.x_m, layout.y_m, strict=True)), notes


def test_feasible_layouts_come_back_unchanged():
    for seed in range(50):
        problem = awkward_case(seed)
        for chosen, evaluation in list(enumerated(problem).items())[::17]:
            found, notes = snap(tables_of(problem), evaluation.layout)
            assert (tuple(found), notes) == (chosen, [])


def test_any_layout_becomes_feasible_if_one_is():
    for seed in range(50):
        problem, rng = awkward_case(seed), np.random.default_rng(seed)
        layout = wflo.Layout(*rng.uniform(-100, 500, (2, rng.integers(9))))
        chosen, notes = snap(tables_of(problem), layout)
        assert tuple(chosen) in enumerated(problem) if enumerated(problem) else chosen is None
        assert notes or not len(layout)


def test_turbines_move_to_the_nearest_candidates():
    points, notes = snapped(X + 3, Y - 4)
    assert points == set(zip(X, Y, strict=True))
    assert notes == ["warm start: 9 turbines moved to free candidates, by at most 5.0 m"]


def test_a_turbine_that_is_too_close_gives_way_to_one_on_a_candidate():
    x = np.where(np.arange(9) == 1, 130, X)
    points, notes = snapped(x, Y)
    assert points == set(zip(np.where(x == 130, 160, x), Y, strict=True))
    assert notes == ["warm start: 1 turbine moved to free candidates, by at most 30.0 m"]


def test_missing_turbines_are_added_and_the_weakest_of_too_many_goes():
    points, notes = snapped(X[:7], Y[:7])
    assert points > set(zip(X[:7], Y[:7], strict=True))
    assert notes == ["warm start: 2 turbines added to keep the rules"]
    points, notes = snapped(X, Y, SQUARE.with_constraints(count=8))
    assert set(zip(X, Y, strict=True)) - points == {(240, 240)}
    assert notes == ["warm start: 1 turbine removed to keep the rules"]


def test_the_owner_with_fewest_turbines_is_left():
    site = replace(SQUARE.site, owner=["west" if x < 400 else "east" for x in SQUARE.site.x_m])
    problem = replace(SQUARE, site=site).with_constraints(count=(1, 9), max_owners=1)
    points, _ = snapped(X[::-1], Y[::-1], problem)
    assert points >= set(zip(X[X < 400], Y[X < 400], strict=True))


def test_other_sizes_are_reported_and_unknown_types_refused():
    notes = snapped(X, Y, hub_height_m=np.where(X > 0, 80, 100))[1]
    assert notes == ["warm start: 3 turbines took the hub height and diameter of a type on offer"]
    with pytest.raises(wflo.InputError, match="N90"):
        snapped(X, Y, type=["N90"] * 9)

import itertools
import json

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, enumerated, tables_of
from wflo.models.serial import problem_from_data, problem_hash, problem_to_data
from wflo.models.tables import build
from wflo.models.tables.build import table_scores
from wflo.models.tables.cliques import clique_cover
from wflo.models.tables.rules import is_feasible
from wflo.models.violations import violations


@pytest.mark.parametrize("seed", range(120))
def test_tables_follow_the_evaluator_and_bound_it(seed):
    tables = tables_of(awkward_case(seed))
    for chosen, evaluation in enumerated(tables.problem).items():
        estimate, upper = table_scores(tables.wakes, np.array(chosen))
        assert upper >= evaluation.score - 1e-9
        # A step of the tables may straddle a jump of the power curve.
        if tables.problem.wind.speed_ms.min() > 5 and tables.problem.wind.speed_ms.max() < 25:
            assert estimate == pytest.approx(evaluation.score, abs=1e-2 * evaluation.power_kw)


@pytest.mark.parametrize("seed", range(120))
def test_losses_rise_and_the_minorant_is_concave(seed):
    response = tables_of(awkward_case(seed)).wakes.response
    slope = np.diff(response.concave) / np.diff(np.arange(response.loss.shape[2]) ** 2)
    assert (np.diff(response.loss) >= 0).all()
    assert (response.concave[..., 0] == 0).all()
    assert (response.concave <= response.loss + 1e-10).all()
    assert (slope >= -1e-13).all()
    assert (np.diff(slope) <= 1e-12).all()


@pytest.mark.parametrize("seed", range(60))
def test_rules_agree_with_the_plain_check_on_every_set_of_points_and_types(seed):
    problem = awkward_case(seed)
    tables, site = tables_of(problem), problem.site
    spots = list(itertools.product(range(len(site.x_m)), range(len(problem.turbines))))
    index = {
        spot: i
        for i, spot in enumerate(zip(tables.candidates.point, tables.candidates.kind, strict=True))
    }
    standing = np.flatnonzero(tables.candidates.point < 0).tolist()
    rng = np.random.default_rng(seed)
    for _ in range(60):
        picked = [spots[i] for i in rng.choice(len(spots), rng.integers(1, 6), replace=False)]
        points = [point for point, _ in picked]
        names = [problem.turbines[kind].name for _, kind in picked]
        allowed = all(spot in index for spot in picked) and is_feasible(
            tables.rules, np.array([index[spot] for spot in picked] + standing)
        )
        layout = wflo.Layout(site.x_m[points], site.y_m[points], names)
        assert allowed == (not violations(problem, layout))


@pytest.mark.parametrize("points", [30, 500])
def test_cliques_cover_exactly_the_conflicts(points):
    x, y = np.random.default_rng(0).random((2, points))
    conflict = np.hypot(x - x[:, None], y - y[:, None]) < 0.4
    np.fill_diagonal(conflict, False)
    covered = np.zeros_like(conflict)
    for clique in clique_cover(conflict):
        covered[np.ix_(clique, clique)] = True
    np.fill_diagonal(covered, False)
    assert (covered == conflict).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_problem_survives_json(seed):
    problem = awkward_case(seed)
    again = problem_from_data(json.loads(json.dumps(problem_to_data(problem))))
    assert problem_hash(again) == problem_hash(problem) != problem_hash(awkward_case(seed + 1))


def test_states_above_a_cut_out_are_not_merged(monkeypatch):
    """A deficit that is understated there would miss the power that the true one brings back."""
    monkeypatch.setattr(build, "MERGE_ABOVE", 0)
    stormproof = wflo.Curve.table([3, 12, 26, 28], [0, 9, 9, 9], [0.9, 0.9, 0.1, 0.3])
    ordinary = wflo.Curve.table([3, 12, 25], [0, 2000, 2000], [0, 0, 0])
    turbines = [wflo.Turbine("A", 80, 80, stormproof), wflo.Turbine("B", 80, 80, ordinary)]
    for speed in np.linspace(26.5, 28, 60):
        wind = wflo.Wind([270, 270], [26, speed], [0.5, 0.5])
        site = wflo.Site([0, 100], [0, 0])
        problem = wflo.Problem(turbines, wind, wflo.Wake("gaussian", 0.04), site)
        tables, chosen = build.build_tables(problem), np.array([0, 3])
        score = wflo.evaluate(problem, tables.candidates.layout(chosen)).score
        assert table_scores(tables.wakes, chosen)[1] >= score - 1e-9

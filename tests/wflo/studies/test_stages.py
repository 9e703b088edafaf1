import itertools
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import box, free_case
from wflo.models.violations import build_cost, participants
from wflo.solvers.free.eps import method as eps
from wflo.studies.stages import ga, nested, subfarm
from wflo.studies.stages.land import strips
from wflo.studies.stages.plan import plan_stages

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(eps, "RUNS", 1)
    monkeypatch.setattr(ga, "RUNS", 1)


def planned(problem, way="exact", **options):
    return plan_stages(problem, way, **{"time_limit": 600, "threads": 1, **options})


def cripple_the_ga(monkeypatch):
    monkeypatch.setattr(ga, "PARENTS", 2)
    monkeypatch.setattr(ga, "MAX_GENERATIONS", 1)


def seven_turbines(seed):
    """A case, and a farm on its land with a size of its own for each turbine that has sizing."""
    problem, rng = free_case(seed), np.random.default_rng(seed)
    x, y = [0, 210, 430, 850, 30, 1150, 330], [100, 60, 200, 300, 420, 700, 850]
    types = [problem.turbines[k] for k in rng.integers(len(problem.turbines), size=7)]
    scale = [rng.uniform(0.9, 1.1) if turbine.sizing else 1 for turbine in types]
    hub, diameter = np.transpose([(t.hub_height_m, t.diameter_m) for t in types]) * scale
    return problem, wflo.Layout(x, y, [turbine.name for turbine in types], None, hub, diameter)


def cost(problem, layout):
    fees = sum(problem.site.terms(name).fee for name in participants(problem, layout))
    return build_cost(problem, layout) + fees


def best_part(problem, farm, allowed):
    parts = map(farm.take, itertools.product([False, True], repeat=len(farm)))
    values = [wflo.evaluate(problem, p).objective for p in parts if len(p) and allowed(p)]
    return max(values, key=lambda value: problem.objective.sign * value)


def field(count=6, **site):
    return wflo.Problem(
        wflo.Turbine("T", 80, 80, wflo.Curve.cubic(1.0, 0.8), cost=10),
        wflo.Wind([270, 0], [10, 10], [0.8, 0.2]),
        wflo.Wake("jensen", 0.075, rotor="overlap"),
        wflo.Site.grid(wflo.Area((box(0, 0, 1500, 250),)), 250, **site),
        wflo.Constraints(count=count, min_spacing_m=200),
    )


ROW = wflo.Layout(np.arange(6) * 300, np.zeros(6))


@pytest.mark.parametrize("by_budget", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_exact_way_agrees_with_enumeration(seed, by_budget, monkeypatch):
    cripple_the_ga(monkeypatch)
    problem, farm = seven_turbines(seed)
    budgets = cost(problem, farm) * np.array([0.45, 0.25, 0.3])
    schedule = {"budgets": budgets} if by_budget else {"sizes": [2, 2, 3]}
    staging = planned(problem, layout=farm, **schedule)
    for stage in staging.stages[:-1]:

        def allowed(part, stage=stage):
            return cost(problem, part) <= stage.budget if by_budget else len(part) == stage.count

        best = best_part(problem, staging.layout(stage.stage + 1), allowed)
        sign, margin = problem.objective.sign, 1e-9 * abs(best)
        assert allowed(staging.layout(stage.stage))
        assert stage.cost == pytest.approx(cost(problem, staging.layout(stage.stage)))
        assert stage.status == "optimal"
        assert stage.objective == pytest.approx(best, rel=1e-6)
        assert sign * stage.bound >= sign * best - margin
        assert sign * stage.objective >= sign * stage.ga_objective


@pytest.mark.parametrize("schedule", [{"sizes": [3, 4]}, {"budgets": [14, 100]}])
@pytest.mark.parametrize("seed", range(3))
def test_the_micro_ga_finds_the_best_part_of_a_small_farm(seed, schedule):
    problem, farm = seven_turbines(seed)
    first = planned(problem, "full-farm", layout=farm, **schedule).stages[0]
    allowed = (lambda p: cost(problem, p) <= 14) if first.budget else (lambda p: len(p) == 3)
    assert first.objective == pytest.approx(best_part(problem, farm, allowed), rel=1e-5)
    assert (first.bound, first.status) == (None, "feasible")


@pytest.mark.parametrize("seed", range(3))
def test_the_second_solver_finishes_what_the_first_cannot(seed, monkeypatch):
    cripple_the_ga(monkeypatch)
    monkeypatch.setattr(nested, "_SMALL_FARM", 0)
    monkeypatch.setattr(nested, "_METHODS", (("auto", 0.0), ("highs", 1.0)))
    problem, farm = seven_turbines(seed)
    staging = planned(problem, layout=farm, sizes=[4, 3])
    best = best_part(problem, farm, lambda part: len(part) == 4)
    assert (staging.stop_reason, staging.stages[0].status) == ("finished", "optimal")
    assert staging.stages[0].objective == pytest.approx(best, rel=1e-6)


def test_with_no_time_the_exact_way_keeps_the_micro_gas_choice():
    first = planned(field(), layout=ROW, sizes=[3, 3], time_limit=0).stages[0]
    assert first.count == 3
    assert first.objective >= first.ga_objective


def test_a_farm_beyond_the_solvers_limits_gets_a_note_and_no_bound(monkeypatch):
    monkeypatch.setattr(subfarm, "_MAX_PAIRS", 5)
    staging = planned(field(), layout=ROW, stages=2)
    assert staging.stages[0].bound is None
    assert "stage 1 may lack a bound: 6 turbines" in staging.notes[-1]


@pytest.mark.parametrize(
    "wake", [{"model": "jensen", "thrust": "local"}, {"model": "park2"}, {"model": "bastankhah"}]
)
def test_a_stage_s_bound_holds_under_other_wakes(wake, monkeypatch):
    cripple_the_ga(monkeypatch)
    problem, farm = seven_turbines(0)
    problem = replace(problem, wake=wflo.Wake(**wake))
    first = planned(problem, layout=farm, sizes=[4, 3]).stages[0]
    best = best_part(problem, farm, lambda part: len(part) == 4)
    assert first.status == "optimal"
    assert [first.objective, first.bound] == pytest.approx([best, best], rel=2e-6)


@pytest.mark.parametrize("way", ["exact", "full-farm", "weighted"])
def test_by_default_there_are_four_even_stages_with_the_plain_figures(way):
    problem = field(built=wflo.Layout([-300], [0]))
    staging = planned(problem, way, max_evaluations=300)
    assert [stage.added for stage in staging.stages] == [2, 2, 1, 1]
    assert wflo.evaluate(problem, staging.layout()).feasible
    assert (staging.turbines[-1]["stage"], staging.turbines[-1]["built"]) == (0, True)
    for stage in staging.stages:
        plain = wflo.evaluate(problem, staging.layout(stage.stage))
        assert (stage.count, stage.power_kw) == (len(plain.layout), plain.power_kw)
        assert (stage.mean_hub_height_m, stage.mean_radius_m) == (80, 40)
    assert planned(problem, way, max_evaluations=300, threads=2).turbines == staging.turbines


def test_a_site_of_points_gets_its_full_farm_from_the_exact_solver():
    problem = replace(field(3), site=wflo.Site(ROW.x_m, ROW.y_m))
    staging = planned(problem)
    assert [stage.count for stage in staging.stages] == [1, 2, 3]
    assert staging.stages[-1].objective == pytest.approx(
        best_part(problem, ROW, lambda part: len(part) == 3)
    )


def test_sizes_set_the_count_and_say_so():
    staging = planned(field(), "full-farm", sizes=[1, 2], max_evaluations=50)
    assert len(staging.turbines) == 3
    assert "set the count to 3" in staging.notes[0]


@pytest.mark.parametrize("way", ["full-farm", "weighted"])
def test_budgets_set_an_open_count_and_leftovers_carry_over(way):
    staging = planned(field(None), way, budgets=[15, 15, 10], max_evaluations=300)
    assert [stage.count for stage in staging.stages] == [1, 3, 4]


def test_weighted_stages_keep_their_budgets_while_rotors_grow():
    problem = wflo.load("dupont-square-multi").with_constraints(count=4)
    staging = planned(problem, "weighted", budgets=[30e6, 29e6], max_evaluations=2000)
    assert [stage.cost <= stage.budget for stage in staging.stages] == [True, True]
    assert staging.stages[-1].cost > 55e6


def test_each_weighted_stage_stands_on_its_own_plot():
    problem = field().with_constraints(zones=[wflo.Zone("east", box(900, 0, 1500, 250))])
    staging = planned(problem, "weighted", sizes=[2, 4], plots=["east", box(0, 0, 900, 250)])
    for row in staging.turbines:
        assert (row["x_m"] > 900) == (row["stage"] == 1)


def test_weights_trade_the_first_stage_against_the_full_farm():
    early, late = (planned(field(10), "weighted", weights=w) for w in ([5, 0], [0, 1]))
    assert early.weighted_objective == early.stages[0].objective > late.stages[0].objective
    assert late.weighted_objective == late.stages[1].objective > early.stages[1].objective


def test_strips_share_out_the_usable_land():
    area = wflo.Area((wflo.Polygon([0, 400, 0], [0, 0, 900]),), (box(0, 100, 100, 200),))
    plots = strips(replace(field(), site=wflo.Site.grid(area, 100)), [1, 2, 1])
    shares = [plot.geometry.intersection(area.geometry).area / area.geometry.area for plot in plots]
    assert shares == pytest.approx([0.25, 0.5, 0.25], abs=1e-5)
    assert plots[0].y_m.max() == plots[1].y_m.min()


@pytest.mark.parametrize("way", ["exact", "weighted"])
def test_a_farm_that_does_not_fit_gives_no_stages(way):
    staging = planned(field(40), way)
    assert staging.stages == []
    assert any("no layout" in note for note in staging.notes)


def test_a_given_layout_may_break_rules_but_not_silently():
    staging = planned(field(5), "full-farm", layout=ROW)
    assert len(staging.turbines) == 6
    assert "breaks a rule: count" in staging.notes[0]


def test_ctrl_c_keeps_the_choice_so_far():
    def interrupt_once(state, pressed=[]):  # noqa: B006
        if "micro-GA" in state.phase and not pressed:
            pressed.append(True)
            raise KeyboardInterrupt

    rng = np.random.default_rng(0)
    farm = wflo.Layout(*rng.uniform(0, 1500, (2, 20)))
    staging = planned(field(20), layout=farm, progress=interrupt_once)
    assert staging.stop_reason == "interrupted"
    assert [stage.count for stage in staging.stages] == [5, 10, 15, 20]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"way": "weigted"}, "did you mean 'weighted'"),
        ({"sizes": [3, 3], "budgets": [30, 30]}, "not both"),
        ({"sizes": [6, 0]}, "each size must be at least 1"),
        ({"sizes": 3}, "sizes must be a list"),
        ({"sizes": [3, 3], "stages": 3}, "3 by stages, 2 by sizes"),
        ({"stages": 7}, "7 stages need as many turbines, but the farm has 6"),
        ({"sizes": [3, 4], "layout": ROW}, "add up to 7, but the layout has 6"),
        ({"budgets": [20, 20], "layout": ROW}, "add up to 40, but the layout costs 60"),
        ({"budgets": [5, 60], "layout": ROW}, "stage 1: a budget of 5 pays for no turbine"),
        ({"layout": wflo.Layout([5, 5], [0, 0])}, r"two turbines stand at \(5, 0\)"),
        ({"layout": ROW, "method": "eps"}, "not both"),
        ({"weights": [1, 1]}, "exact way takes no weights"),
        ({"way": "weighted", "layout": ROW}, "weighted way takes no layout"),
        ({"way": "weighted", "weights": [0, 0]}, "above 0"),
        ({"way": "weighted", "budgets": [1, 99]}, "stage 1 gets none"),
        ({"way": "weighted", "plots": ["north"]}, "names no zone"),
        ({"way": "weighted", "plots": [box(0, 0, 900, 250), box(500, 0, 1500, 250)]}, "overlap"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(wflo.InputError, match=message):
        planned(field(), **options)


def test_budgets_without_costs_are_refused():
    with pytest.raises(wflo.InputError, match="budgets need costs"):
        planned(wflo.load("n80-11x11"), budgets=[1, 1])

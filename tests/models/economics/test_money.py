import math
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.cases import enumerated
from tests.priced import cheapest_network, ideal_objective, priced_case, random_cables
from wflo.models.economics import accounts
from wflo.models.economics.depth import Depth
from wflo.models.economics.prices import Cables, Economics, Foundation
from wflo.models.serial import problem_from_data, problem_hash, problem_to_data

LAYOUT = wflo.Layout([0, 1000], [0, 0])


def plain(objective="lcoe", **prices):
    """Turbines of 2 MW that give 1 MW each, side by side on a bed that slopes from 10 to 30 m."""
    turbine = wflo.Turbine("T", 80, 70, wflo.Curve.table([0, 20], [0, 2000], 0.8), cost=2e6)
    site = wflo.Site(
        *([0, 1000, 2000], [0, 0, 0]),
        cost=[1e4, 2e4, 0],
        owner=["a", "a", "b"],
        owners=[wflo.Owner("a", 5e4), wflo.Owner("b", 7e4)],
        built=wflo.Layout([-1000], [0]),
        depth=Depth([0, 2000] * 2, [-9, -9, 9, 9], [10, 30] * 2),
    )
    usual = {"price_per_mwh": 60, "fixed_cost": 1e6, "other_losses": 0.1}
    usual["foundation"] = Foundation([10, 25], [3e5, 6e5])
    usual["cables"] = Cables([-500], [0], [1, 2], [100, 150])
    economics = Economics(0.05, 20, 40, **usual | prices)
    wind, wake = wflo.Wind([0], [10], [1]), wflo.Wake("jensen", 0.05)
    return wflo.Problem([turbine], wind, wake, site, objective=objective, economics=economics)


@pytest.mark.parametrize("objective", ["lcoe", "npv", "energy"])
def test_figures_follow_the_formulas(objective):
    capital = 1e6 + 2 * 2e6 + 3e4 + (3e5 + 5e5) + 5e4 + (1000 * 100 + 500 * 150)
    annuity, upkeep, energy = 0.05 / (1 - 1.05**-20), 3 * 2000 * 40, 3 * 8760 * 0.9
    lcoe, npv = (annuity * capital + upkeep) / energy, (60 * energy - upkeep) / annuity - capital
    found = wflo.evaluate(plain(objective), LAYOUT)
    wanted = {"lcoe_per_mwh": lcoe, "npv": npv, "capital": capital, "cable_length_m": 1500}
    assert {name: found.economics[name] for name in wanted} == pytest.approx(wanted)
    assert found.objective == pytest.approx({"lcoe": lcoe, "npv": npv, "energy": 3000}[objective])
    assert {"from_m": [0, 0], "to_m": [-500, 0], "turbines": 2, "cost_per_m": 150} in found.cables


def test_a_depth_without_a_price_is_not_allowed():
    assert not wflo.evaluate(plain(), wflo.Layout([2000], [0])).feasible


def test_a_layout_that_cannot_be_routed_has_no_price(monkeypatch):
    monkeypatch.setattr(accounts, "route", lambda *_: None)
    found = wflo.evaluate(plain(), LAYOUT)
    assert (found.objective, found.economics["capital"], found.feasible) == (math.inf, None, False)
    assert wflo.solve(plain(), threads=1).status == "unknown"


def test_no_price_is_assumed():
    with pytest.raises(wflo.InputError, match=r"npv needs economics.price_per_mwh"):
        plain("npv", price_per_mwh=None)
    with pytest.raises(wflo.InputError, match="lcoe needs economics"):
        replace(plain(), economics=None)
    with pytest.raises(wflo.InputError, match=r"needs site.depth"):
        replace(plain(), site=replace(plain().site, depth=None))


def test_a_stored_problem_scores_the_same():
    problem = plain()
    stored = problem_from_data(problem_to_data(problem))
    assert problem_hash(stored) == problem_hash(problem)
    assert wflo.evaluate(stored, LAYOUT).economics == wflo.evaluate(problem, LAYOUT).economics


@pytest.mark.parametrize("seed", range(12))
def test_no_layout_with_any_network_beats_the_value_of_its_score(seed):
    problem = priced_case(seed)
    prices, layouts = problem.economics, list(enumerated(priced_case(seed, False)).values())
    for factor in (0.2, 1, 5):
        guess = factor * prices.kw_per_cost(1) / problem.goal.charge_per_cost
        goal = replace(problem, economics=replace(prices, lcoe_guess=guess)).goal
        for one in layouts[:: 1 + len(layouts) // 40]:
            layout, count = one.layout, len(one.turbine_power_kw)
            charges = goal.place_kw(layout.x_m, layout.y_m)
            charges += goal.charge_per_cost * problem.site.land_under(layout)[0]
            charges += [goal.turbine_kw(turbine) for turbine in problem.turbines_of(layout)]
            assert charges.min() > -1e-9
            score, ideal = (
                one.power_kw - charges.sum(),
                ideal_objective(problem, layout, one.power_kw),
            )
            value = goal.value(score, count)
            if math.isfinite(ideal):
                assert goal.sign * (value - ideal) >= -1e-9 * abs(ideal)
                assert goal.score(value, count) == pytest.approx(score, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_on_open_land_charges_stay_within_their_ranges(seed):
    rng, problem = np.random.default_rng(seed), priced_case(2 * seed)
    area = wflo.Area([wflo.Circle(200, 200, 250)])
    problem = replace(problem, site=replace(problem.site, area=area, anywhere=True))
    goal, (x, y) = problem.goal, rng.uniform(25, 375, (2, 400))
    place, size = goal.floor.place(x, y), rng.choice([1, 30, 200], 400)
    west, south = x - size * rng.random(400), y - size * rng.random(400)
    assert (goal.floor.least_place(west, south, west + size, south + size) <= place + 1e-12).all()
    ground = place + problem.site.land_under(wflo.Layout(x, y))[0]
    low, high = goal.floor.ground_range()
    assert low <= ground.min() <= ground.max() <= high


@pytest.mark.parametrize("seed", range(30))
def test_the_turbines_shares_of_the_cables_add_up_to_no_more_than_any_network(seed):
    """Rows and clumps at the least spacing, close to the substations, are where it is tightest."""
    rng, count = np.random.default_rng(seed), 1 + seed % 5
    cables = random_cables(rng, reach_m=rng.choice([1e-3, 100]))
    problem = plain(cables=cables, foundation=None).with_constraints(count=(1, count))
    floor = problem.goal.floor
    for _ in range(20):
        cells = rng.choice(6, count, replace=False) if rng.random() < 0.5 else np.arange(count)
        x, y = 1000.0 * np.array(divmod(cells, rng.choice([1, 2, 3])))
        x += rng.choice([0, 1000 * rng.random(), 1000])
        assert floor.place(x, y).sum() <= cheapest_network(cables, x, y) + 1e-9


def test_the_floor_is_exact_for_a_full_string_in_line_with_the_substation():
    cables = Cables([-1000], [0], [3], [300])
    floor = plain(cables=cables, foundation=None).goal.floor
    assert floor.place(np.array([0.0, 1000, 2000]), np.zeros(3)).sum() == pytest.approx(9e5)


def test_on_open_land_the_floor_allows_for_every_size():
    sizing = wflo.Sizing((50, 90), (20, 50), (0.1, 1), (3e6, -5e4, 1e3, 900, -100, 50))
    problem, area = plain().with_constraints(min_spacing_d=4), wflo.Area([wflo.Circle(9, 0, 9)])
    turbine = replace(problem.turbines[0], sizing=sizing)
    site = replace(problem.site, area=area, anywhere=True)
    floor = replace(problem, turbines=[turbine], site=site).goal.floor
    sizes = [(h, d) for h in np.linspace(50, 90, 7) for d in np.linspace(40, 100, 7)]
    costs, (low, high) = [floor.turbine(turbine.resized(*s)) for s in sizes], floor.turbine_range()
    assert low <= min(costs) < 1.1 * low
    assert max(costs) <= high
    assert floor.link_m <= 4 * 40

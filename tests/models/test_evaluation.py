import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("path", sorted(DATA.glob("reference/*.json")), ids=lambda path: path.stem)
def test_matches_pywake_per_turbine(path):
    reference = json.loads(path.read_text())
    case = reference["case"]
    turbines = [
        wflo.Turbine(**{**t, "curve": wflo.Curve.table(**t["curve"])}) for t in case["turbines"]
    ]
    problem = wflo.Problem(turbines, wflo.Wind(**case["wind"]["states"]), wflo.Wake(**case["wake"]))
    power = wflo.evaluate(problem, wflo.Layout(**reference["layout"])).turbine_power_kw
    np.testing.assert_allclose(power, reference["turbine_power_kw"], rtol=1e-9)


def test_horns_rev_as_built():
    layout = wflo.Layout(*np.loadtxt(DATA / "hornsrev-as-built.csv", delimiter=",", skiprows=1).T)
    evaluation = wflo.evaluate(wflo.load("hornsrev-285"), layout)
    assert evaluation.feasible
    assert evaluation.power_kw == pytest.approx(76321.515, abs=1e-3)
    assert evaluation.no_wake_power_kw == pytest.approx(84995.046, abs=1e-3)


@pytest.mark.parametrize(
    ("grid", "power_kw"),
    [
        ("11x11", 6550.78),
        ("13x13", 6697.67),
        ("13x15", 6766.76),
        ("13x17", 6831.18),
        ("13x21", 6944.02),
        ("13x25", 7035.58),
    ],
)
def test_checkerboards(grid, power_kw):
    problem = wflo.load(f"n80-{grid}")
    x, y = np.meshgrid(*(np.linspace(0, v.max(), 3) for v in (problem.site.x_m, problem.site.y_m)))
    evaluation = wflo.evaluate(problem, wflo.Layout(x.ravel(), y.ravel()))
    assert evaluation.power_kw == pytest.approx(power_kw, abs=0.006)


@pytest.mark.parametrize("thrust", ["free", "local"])
@pytest.mark.parametrize("seed", range(10))
def test_turning_farm_and_wind_together_changes_nothing(seed, thrust):
    case = awkward_case(seed)
    problem = wflo.Problem(case.turbines, case.wind, replace(case.wake, thrust=thrust))
    rng = np.random.default_rng(seed)
    z = rng.uniform(0, 600, 6) + 1j * rng.uniform(0, 600, 6)
    types = rng.choice([turbine.name for turbine in case.turbines], 6)
    turned = z * np.exp(-1j * np.radians(37)) + 5e5
    wind = replace(case.wind, direction_deg=case.wind.direction_deg + 37)
    before = wflo.evaluate(problem, wflo.Layout(z.real, z.imag, types))
    after = wflo.evaluate(replace(problem, wind=wind), wflo.Layout(turned.real, turned.imag, types))
    np.testing.assert_allclose(after.turbine_power_kw, before.turbine_power_kw, 1e-8, 1e-8)


def test_neighbours_cast_wakes_but_only_built_turbines_count():
    problem = wflo.load("mosetti-a").with_objective("energy")
    upwind, new = wflo.Layout([100], [1900]), wflo.Layout([100], [100])
    both = wflo.evaluate(problem, wflo.Layout([100, 100], [100, 1900]))
    built = replace(problem, site=replace(problem.site, built=upwind))
    foreign = replace(problem, site=replace(problem.site, neighbours=upwind))
    assert wflo.evaluate(built, new).power_kw == both.power_kw
    assert wflo.evaluate(built, both.layout).power_kw == both.power_kw
    assert wflo.evaluate(foreign, new).power_kw == both.turbine_power_kw[0] < 518.4


def test_violations_name_the_rule_and_the_turbines():
    layout = wflo.Layout([0, 0, 160, 401], [0, 0, 0, 0], id=["a", "b", "c", "d"])
    assert wflo.evaluate(wflo.load("n80-11x11"), layout).violations == (
        "count: 4 turbines, but at least 9 are needed",
        "spacing: turbine a and turbine b share a spot",
        "site: turbine d is not on allowed land, but 1 m from it",
    )

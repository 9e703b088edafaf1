"""The smooth stand-in: near the true model, and with its own gradient."""

from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.solvers.free.sites import featured_case
from wflo.instances.builtin.iea37 import baseline
from wflo.models.jit import entry
from wflo.models.wakes import MODELS
from wflo.solvers.free.field import field_of, state_of
from wflo.solvers.free.gradient import added_power, power_of
from wflo.solvers.free.placement import placement_of
from wflo.solvers.free.rules import rules_of
from wflo.solvers.free.strain import assess, work_of

IEA = wflo.load("iea37-16")
WAKES = [
    *((wflo.Wake(name), 0.012) for name in MODELS),
    (IEA.wake, 1e-4),
    (wflo.Wake("bastankhah", superposition="linear"), 2e-4),
    (wflo.Wake("jensen", 0.05, rotor="overlap", superposition="linear"), 0.01),
    (wflo.Wake("jensen", 0.08, expanded_radius=True), 0.02),
]


@entry
def assessed(field, profile, rules, work, z, slope):
    power = power_of(field, profile, work.sums, z)
    added = added_power(field, profile, work.sums, 1.0, 2.0, 0)
    return assess(field, profile, rules, work, z, slope, 2.0)[0], power, added


class StandIn:
    def __init__(self, problem, layout):
        placed, self.rules = placement_of(problem, layout), rules_of(problem)
        self.field, self.profile = field_of(problem, placed, len(layout), modes=False)
        self.z = state_of(problem, self.field, placed)

    def at(self, step=0.0):
        """The value, the power and the power of one more turbine, in kW; and the gradient."""
        z, slope = self.z.copy(), np.zeros(2 * self.field.size)
        z[: len(slope)] += step
        work = work_of(self.field, self.rules, 1)
        figures = assessed(self.field, self.profile, self.rules, work, z, slope)
        return *(self.field.unit_kw * np.array(figures)), self.field.unit_kw * slope

    def assert_slope_is_true(self):
        slope = self.at()[3]
        step = 0.002 * slope / max(np.linalg.norm(slope), 1e-30)
        change = (self.at(step)[0] - self.at(-step)[0]) / 2
        assert change == pytest.approx(slope @ step, rel=0.03, abs=2e-3)


def jittered(count):
    places = np.array([baseline(16).x_m, baseline(16).y_m])[:, :count]
    return wflo.Layout(*places + np.random.default_rng(0).normal(0, 90, (2, count)))


@pytest.mark.parametrize(("count", "step_deg"), [(16, 22.5), (15, 2.5)])
@pytest.mark.parametrize(("wake", "error"), WAKES)
def test_every_wake_model_has_a_stand_in(wake, error, count, step_deg):
    wind = replace(IEA.wind.split(step_deg), turbulence_intensity=0.07)
    problem, layout = replace(IEA, wake=wake, wind=wind), jittered(count)
    stand_in, true = StandIn(problem, layout), wflo.evaluate(problem, layout).power_kw
    assert stand_in.at()[1] == pytest.approx(true, rel=error)
    stand_in.assert_slope_is_true()


@pytest.mark.parametrize("seed", range(5))
def test_no_wake_is_missed_among_few_or_uneven_directions(seed):
    rng = np.random.default_rng(seed)
    count = [1, 3, 9, 20, 70][seed]
    wind = wflo.Wind(rng.uniform(0, 360, count), [9.0] * count, [1 / count] * count)
    problem, layout = replace(IEA, wind=wind), jittered(16)
    true = wflo.evaluate(problem, layout).power_kw
    assert StandIn(problem, layout).at()[1] == pytest.approx(true, rel=1e-4)


def test_a_hole_is_worth_about_what_it_adds():
    problem, layout = replace(IEA, wind=IEA.wind.split(3)), jittered(16).take(range(1, 16))
    fuller = wflo.Layout([*layout.x_m, 130], [*layout.y_m, 260])
    gain = wflo.evaluate(problem, fuller).power_kw - wflo.evaluate(problem, layout).power_kw
    assert StandIn(problem, layout).at()[2] == pytest.approx(gain, rel=0.1)


def test_a_wind_map_is_followed():
    problem, places = wflo.load("ridge"), np.random.default_rng(0).uniform(0, 1900, (2, 12))
    layout = wflo.Layout(problem.site.x_m.min() + places[0], problem.site.y_m.min() + places[1])
    stand_in = StandIn(problem, layout)
    assert stand_in.at()[1] == pytest.approx(wflo.evaluate(problem, layout).power_kw, rel=1e-3)
    stand_in.assert_slope_is_true()


@pytest.mark.parametrize("seed", range(18))
def test_penalties_and_charges_have_their_gradient(seed):
    problem, rng = featured_case(seed), np.random.default_rng(seed)
    types = rng.choice([turbine.name for turbine in problem.turbines], 7)
    StandIn(problem, wflo.Layout(*rng.uniform(0, 900, (2, 7)), types)).assert_slope_is_true()

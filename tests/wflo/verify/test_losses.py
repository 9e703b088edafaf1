"""The checker's own model: above the true score, and no looser than the solver's tables."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import wflo
from tests.certificates import checker_for
from tests.models.test_true_model import WAKES, deep_case, layouts
from wflo.models.tables import build
from wflo.models.tables.build import build_tables, table_scores
from wflo.verify.archive import Archive
from wflo.verify.minorant import Minorant
from wflo.verify.states import power_above


@pytest.mark.parametrize(
    ("wake", "seed"), [(wake, (k + more) % 6) for k, wake in enumerate(WAKES) for more in (0, 3)]
)
def test_losses_lie_between_the_true_score_and_the_tables(wake, seed, monkeypatch, tmp_path):
    problem = deep_case(wake, seed)
    if seed >= 3:
        monkeypatch.setattr(build, "MERGE_ABOVE", 0)
    tables = build_tables(problem)
    losses = checker_for(tables, tmp_path)
    for chosen in layouts(tables)[:6]:
        mine = losses.scores(chosen, losses.weights_on(chosen, chosen).sum(axis=1)).sum()
        assert wflo.evaluate(problem, tables.candidates.layout(chosen)).score <= mine
        assert mine <= table_scores(tables.wakes, chosen)[1] * (1 + 1e-8) + 1e-9


@pytest.mark.parametrize("wake", WAKES[::2])
def test_any_classes_and_thrusts_leave_the_losses_true(wake, tmp_path):
    problem, rng = deep_case(wake, 1), np.random.default_rng(0)
    tables = build_tables(problem)
    class_of = (problem.wind.direction_deg > 0) * 2 + rng.integers(2, size=22)
    low = rng.choice([0, 0.05, 0.3, 0.8], (4, 2))
    high = low + rng.choice([0, 0.5, 1], (4, 2))
    given = {"class_of": class_of, "thrust_low": low, "thrust_high": high, "scale": np.full(22, 99)}
    losses = checker_for(tables, tmp_path, **given)
    for chosen in layouts(tables)[:6]:
        mine = losses.scores(chosen, losses.weights_on(chosen, chosen).sum(axis=1)).sum()
        assert wflo.evaluate(problem, tables.candidates.layout(chosen)).score <= mine


@pytest.mark.parametrize("seed", range(20))
def test_chords_lie_above_any_power_curve(seed):
    rng = np.random.default_rng(seed)
    speeds = np.sort(np.append(rng.choice([0, 2.5]), rng.uniform(3, 20, 4)))
    curve = wflo.Curve(speeds, rng.normal(size=(4, 4)) * [100, 30, 5, 1], [0.8])
    free, scale, knots = rng.uniform(4, 24), rng.choice([0.3, 1, 1.7]), np.linspace(0, 1, 17)
    deficit = np.linspace(0, 4, 4001)
    power = curve.power_kw(free * np.maximum(1 - scale * deficit, 0))
    for exact, true in ((True, power), (False, np.maximum.accumulate(power[::-1])[::-1])):
        above = np.interp(deficit, knots, power_above(curve, knots, free, scale, exact))
        assert (above >= true - 1e-9).all()


@pytest.mark.parametrize("superposition", ["rss", "linear"])
def test_any_polynomial_becomes_a_concave_minorant(superposition, tmp_path):
    problem, rng = deep_case(wflo.Wake("jensen"), 1), np.random.default_rng(0)
    tables = build_tables(replace(problem, wake=wflo.Wake("jensen", superposition=superposition)))
    given = rng.normal(size=(*tables.wakes.response.loss.shape[:2], 5)) * [900, 900, 900, 900, 1]
    losses = checker_for(tables, tmp_path, minorant=given, deficit_steps=np.array(4))
    with closing(Archive(tmp_path / "certificate.npz")) as archive:
        minorant = Minorant(losses, archive)
    q = np.linspace(0, 1.2, 3000)
    for curve, flow in np.ndindex(given.shape[:2]):
        value = Minorant.value(minorant.polynomial[:, curve, flow], q)
        rest = losses.at(minorant.remainder, curve, flow, q)
        assert (value + rest <= losses.at(losses.loss, curve, flow, q) + 1e-9).all()
        assert min(np.diff(value).min(), np.diff(rest).min(), -np.diff(value, 2).max()) >= -1e-9

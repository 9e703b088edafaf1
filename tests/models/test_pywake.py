"""Local thrust against values that PyWake computed (`benchmarks.evaluation --store`)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wflo

STORED = Path(__file__).parents[1] / "data" / "hornsrev-pywake-noj.csv"


def test_local_thrust_matches_pywake_at_every_turbine_of_horns_rev():
    x, y, power_kw = np.loadtxt(STORED, delimiter=",", skiprows=2).T
    problem = wflo.load("hornsrev-285")
    problem = replace(problem, wake=replace(problem.wake, thrust="local"))
    evaluation = wflo.evaluate(problem, wflo.Layout(x, y))
    assert evaluation.turbine_power_kw == pytest.approx(power_kw, rel=1e-6)

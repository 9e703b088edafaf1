import numpy as np
import pytest

from wflo.models.wind import Wind
from wflo.report import summary, text
from wflo.report.sectors import by_direction, sectors_of
from wflo.solvers.runtime.result import Result


@pytest.mark.parametrize(
    ("value", "shown"),
    [(6572.5634, "6572.563"), (0.00154341234, "0.001543412"), (-2.5e8, "-250000000"), (None, "-")],
)
def test_numbers(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("gap", "shown"), [(0.03, "3.00 %"), (0.030001, "3.01 %"), (1.1e-6, "0.0002 %"), (0, "0 %")]
)
def test_a_gap_is_never_rounded_down(gap, shown):
    assert text.gap(gap) == shown


def test_tables_align_and_spell_out_control_characters():
    assert text.table(["Name", "N"], [["a\x1b[2J\n", 10], ["b", None]]).splitlines() == [
        "Name         N",
        "----------  --",
        r"a\x1b[2J\n  10",
        "b            -",
    ]


def test_the_polished_value_stands_apart_from_the_bound():
    figures = {"power_kw": 100.0, "no_wake_power_kw": 125.0, "aep_gwh": 0.876, "turbines": []}
    result = Result(
        status="feasible",
        stop_reason="time_limit",
        sense="min",
        objective_kind="cost_of_energy",
        **figures | {"objective": 4.0, "bound": 3.8, "gap": 0.05},
        polished=figures | {"objective": 3.0},
        cross_checks={"one_degree_power_kw": 99.0},
    )
    certified, polished = summary.result_text(result).split("where no bound holds")
    assert "at most 5.00 % less cost" in certified
    assert "Lower bound on the candidates" in certified
    assert "-1.00 %" in certified
    assert "3.000000" in polished
    assert "+25.00 %" in polished


def test_sectors_share_a_direction_on_their_edge():
    wind = Wind(np.arange(0, 360, 5), np.full(72, 8), np.eye(72)[3])
    time = sectors_of(wind, 24, 12).shares @ by_direction(wind, wind.probability)
    assert time == pytest.approx([0.5, 0.5] + [0] * 10)

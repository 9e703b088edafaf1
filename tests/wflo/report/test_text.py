import numpy as np
import pytest

import wflo
from wflo.models.wind import Wind
from wflo.report import summary, tables, text
from wflo.report.sectors import by_direction, sectors_of
from wflo.report.terminal import result_text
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


@pytest.mark.parametrize(
    ("value", "shown"),
    [(87.3249, "87.32"), (3470.2, "3,470"), (76761.2, "76,761"), (-3612345678, "-3,612,000,000")],
)
def test_rounded_numbers(value, shown):
    assert text.rounded(value) == shown


def result_for(**fields):
    figures = {"power_kw": 100.0, "no_wake_power_kw": 125.0, "aep_gwh": 0.876, "turbines": []}
    others = {
        name: figures | fields.pop(name) for name in ("polished", "baseline") if name in fields
    }
    return Result(status="feasible", stop_reason="time_limit", **figures, **others, **fields)


def test_the_polished_value_stands_apart_from_the_bound():
    result = result_for(
        **{"sense": "min", "objective": 4.0, "bound": 3.8, "gap": 0.05},
        polished={"objective": 3.0},
        cross_checks={"one_degree_power_kw": 99.0},
    )
    certified, polished = result_text(wflo.load("mosetti-a"), result).split("where no bound holds")
    assert "on 100 points 200 m apart gives at most 5.00 % less cost" in certified
    assert "Lower bound on the candidates" in certified
    assert "-1.00 %" in certified
    assert "3.000 per kW" in polished
    assert "+25.00 %" in polished


def test_the_verdict_gives_the_gain_and_what_the_bound_covers():
    problem = wflo.load("n80-11x11", anywhere=True)
    array = {"method": "array", "objective": 80.0, "power_kw": 80.0}
    result = result_for(
        **{"sense": "max", "objective": 100.0, "bound": 102.0, "gap": 0.02, "bound_covers": "land"},
        baseline=array | {"cross_checks": {"park2_power_kw": 100.0}},
        cross_checks={"park2_power_kw": 90.0},
    )
    assert summary.verdict(problem, result).endswith(
        "That is 25.00 % more energy than the best regular array. "
        "The best layout anywhere on the land gives at most 2.00 % more energy."
    )
    assert tables.checks(vars(result), result.baseline).rows[1][::4] == [
        "Wake model park2",
        "-10.00 %",
    ]
    assert summary.limit_row(problem, result)[1] == "at most 0.8936 GWh"  # From 0.89352.


def test_sectors_share_a_direction_on_their_edge():
    wind = Wind(np.arange(0, 360, 5), np.full(72, 8), np.eye(72)[3])
    time = sectors_of(wind, 24, 12).shares @ by_direction(wind, wind.probability)
    assert time == pytest.approx([0.5, 0.5] + [0] * 10)

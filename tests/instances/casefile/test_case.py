import json
from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.files import BASE, CURVE, EVERY_KEY, TURBINE, load_with, noted, square, write

DATA = Path(__file__).parents[2] / "data"
SQUARE = {"x_m": [0, 800, 800, 0], "y_m": [0, 0, 800, 800]}


def test_every_key_reaches_the_model(tmp_path):
    problem = wflo.load(write(tmp_path, "case.yaml", EVERY_KEY))
    first, second, old = problem.types
    assert (first.name, first.cost, first.sizing.radius_m) == ("007", 1e6, (30, 50))
    assert (second.name, second.curve.power_kw(20)) == ("no", pytest.approx(0.3 * 12**3))
    assert old.curve.power_kw([8, 20, 26]) == pytest.approx([100, 800, 0])
    assert set(problem.wind.direction_deg) == {45, 135, 225, 315}
    assert (problem.wind.shear, problem.wind.reference_height_m) == (0.14, 80)
    assert problem.wake == wflo.Wake("jensen", 0.06, "overlap", 20, True, -0.1, "local")
    assert problem.objective == wflo.Objective("profit", 0.05, 25, 0.9, 0.1)
    site, rules = problem.site, problem.constraints
    land = dict(zip(zip(site.x_m, site.y_m, strict=True), site.owner, strict=True))
    assert not {(500, 500), (0, 0), (250, 0)} & set(land)
    assert (land[0, 500], land[1000, 0], land[2250, 500]) == ("Ash", "Elm", "")
    assert site.owners == (wflo.Owner("Ash", 10), wflo.Owner("Elm", 0, "agreed"))
    assert (site.built.id, site.neighbours.hub_height_m[0], site.cost.max()) == (("B1",), 90, 5)
    assert (rules.count, rules.min_spacing_m, rules.budget, rules.max_owners) == (
        (2, 5),
        200,
        9e6,
        2,
    )
    assert (rules.zones[0].max, rules.forced.type, rules.forbidden.x_m[0]) == (1, ("007",), 750)


@pytest.mark.parametrize("path", sorted(DATA.glob("reference/*.json")), ids=lambda path: path.stem)
def test_reference_cases_load_as_given(path, tmp_path):
    reference = json.loads(path.read_text())
    problem = wflo.load(write(tmp_path, "case.json", reference["case"]))
    power = wflo.evaluate(problem, wflo.Layout(**reference["layout"])).turbine_power_kw
    np.testing.assert_allclose(power, reference["turbine_power_kw"], rtol=1e-9)
    assert not problem.notes


@pytest.mark.parametrize(
    "boundary",
    [
        SQUARE,
        [SQUARE],
        square(0, 0, 800),
        [square(0, 0, 800)],
        [{"x_m": x, "y_m": y} for x, y in square(0, 0, 800)],
        {"file": "edge.csv"},
        [{"file": ".\\edge.csv"}],
        "edge.csv",
    ],
)
def test_ways_to_write_a_boundary(boundary, tmp_path):
    write(tmp_path, "edge.csv", "Easting [km];Northing [km]\n0;0\n0;0,8\n0,8;0,8\n0,8;0\n")
    site = load_with(tmp_path, site={"boundary": boundary, "grid": {"step_m": 400}}).site
    assert (len(site.x_m), site.area.geometry.area) == (9, 640_000)


@pytest.mark.parametrize(
    "owners",
    [
        {"name": ["a"], "fee": [3], "status": ["refused"]},
        {"a": {"fee": 3, "status": "refused"}},
        {"file": "owners.csv"},
    ],
)
def test_ways_to_write_owners(owners, tmp_path):
    write(tmp_path, "owners.csv", "Owner,Fee,Status\na,3,Refused\n")
    points = {"x_m": [0, 500], "y_m": 0, "owner": ["a", None]}
    site = load_with(tmp_path, site={"points": points, "owners": owners}).site
    assert (site.owners, site.owner) == ((wflo.Owner("a", 3, "refused"),), ("a", ""))


def test_states_are_used_as_given(tmp_path):
    states = {"direction_deg": [0, 90, 180, 270], "speed_ms": 8, "probability": 0.2}
    problem = load_with(tmp_path, wind={"states": states})
    assert problem.wind.probability.tolist() == [0.2] * 4
    assert noted(problem, "total 0.8")


def test_defaults_are_noted_and_can_be_overridden(tmp_path):
    path = write(tmp_path, "case.yaml", BASE | {"wake": None, "site": {"boundary": SQUARE}})
    problem = wflo.load(path)
    assert problem.wake == wflo.Wake("jensen", 0.075, "overlap")
    assert problem.constraints.min_spacing_m == 160
    assert 200 <= len(problem.site.x_m) <= 600
    assert all(
        noted(problem, word) for word in ("k 0.075", "160 m", "grid step", "count", "anywhere")
    )
    given = {"count": 4, "min_spacing_m": 0, "grid_step_m": 400, "wake_k": 0.03}
    given["anywhere"] = False
    problem = wflo.load(path, wake_model="gaussian", objective="cost_of_energy", **given)
    assert problem.wake == wflo.Wake("gaussian", 0.03)
    assert (len(problem.site.x_m), problem.constraints.count, problem.notes) == (9, 4, ())
    assert (problem.constraints.min_spacing_m, problem.objective.sense) == (0, "min")


def test_overrides_of_a_built_in_instance():
    problem = wflo.load(
        "n80-11x11", count=3, grid_step_m=200, wake_model="gaussian", direction_step_deg=5
    )
    assert (len(problem.site.x_m), problem.constraints.count) == (9, 3)
    assert (problem.wake.k, len(set(problem.wind.direction_deg))) == (0.0324555, 72)
    with pytest.raises(wflo.InputError, match="did you mean 'n80-11x11'"):
        wflo.load("n80-11x1")
    with pytest.raises(wflo.InputError, match="grid_step_m must be at least"):
        wflo.load("n80-11x11", grid_step_m=0)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"turbines": [TURBINE | {"diameter_m": -80}]}, r"turbines\[1\].*diameter_m must be above"),
        ({"turbines": [TURBINE | {"diameter_m": float("nan")}]}, r"diameter_m: .*finite.*nan"),
        ({"turbines": [TURBINE | {"diameter_m": True}]}, "diameter_m: expected a finite number"),
        ({"turbines": [TURBINE | {"curve": CURVE | {"ct": 1.2}}]}, "ct.* at most 1"),
        ({"turbines": [TURBINE | {"curve": CURVE | {"ct": [0.8, 0.7]}}]}, "ct has 2"),
        ({"turbines": [{"name": "A"}]}, "diameter_m is missing"),
        ({"turbines": [TURBINE | {"curve": {"file": "a.wtg"}}]}, "is a whole turbine"),
        ({"turbines": []}, "at least one type"),
        ({"site": {"points": {"x_m": [0, 1], "y_m": [0]}}}, "x_m has 2, y_m has 1"),
        ({"site": {"points": {"x_m": [0, "?"], "y_m": 0}}}, "points, entry 2, x_m: '\\?'"),
        ({"site": {"points": {"x_m": [5, 5], "y_m": 0}}}, "points 1 and 2 are both at"),
        ({"site": {"points": {"x_m": 0, "y_m": 0}, "grid": {"step_m": 5}}}, "grid step needs"),
        ({"site": {"boundary": [[0, 0], [9, 9], [9, 0], [0, 9]]}}, "boundary.*not simple"),
        ({"site": {"boundary": SQUARE, "exclusions": SQUARE}}, "cover all of the land"),
        ({"site": {"boundary": SQUARE, "grid": {"step_m": 0.01}}}, "enlarge it"),
        ({"wind": {"file": "absent.csv"}}, "wind: .*absent.csv: no such file"),
        ({"wind": BASE["wind"] | {"file": "a.csv"}}, "exactly one of"),
        ({"wind": BASE["wind"] | {"shear": 0.1}}, "shear needs reference_height_m"),
        ({"constraints": {"min_spacing": 5}}, "did you mean 'min_spacing_m'"),
        ({"constraints": {"count": 2.5}}, "whole number"),
        ({"objective": "enrgy"}, "did you mean 'energy'"),
        ({"format": 2, "new_key": 1}, "reads format 1 only"),
    ],
)
def test_bad_input_names_the_file_the_place_and_the_cause(sections, message, tmp_path):
    with pytest.raises(wflo.InputError, match=f"case.yaml.*{message}"):
        load_with(tmp_path, **sections)


def test_errors_give_the_line(tmp_path):
    path = write(tmp_path, "case.yaml", EVERY_KEY.replace("cost: 1e6", "cots: 1e6"))
    with pytest.raises(wflo.InputError, match=r"line 7, turbines\[1\]: unknown key 'cots'"):
        wflo.load(path)

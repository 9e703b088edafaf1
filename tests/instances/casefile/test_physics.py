"""The keys for wake models, free positions, noise, spacing and prices."""

import json
from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.files import BASE, PLANT, TURBINE, load_with, noted, square, warned, write
from wflo.models.wakes import MODELS

FLOW = Path(__file__).parents[2] / "data" / "reference" / "flow"
SECTORS = {"direction_deg": [0, 90, 180, 270], "probability": [0.1, 0.2, 0.3, 0.4]}
WEIBULL = {"weibull": SECTORS | {"scale_ms": [7, 8, 9, 10], "shape": 2}}
LAND = {"boundary": square(0, 0, 800)}


@pytest.mark.parametrize("path", sorted(FLOW.glob("*.json")), ids=lambda path: path.stem)
def test_reference_cases_give_pywake_s_values(path, tmp_path):
    reference = json.loads(path.read_text())
    problem = wflo.load(write(tmp_path, "case.json", reference["case"]))
    scored, tolerance = (
        wflo.evaluate(problem, wflo.Layout(**reference["layout"])),
        reference["tolerance"],
    )
    if "level_db" in reference:
        levels = [receptor["level_db"] for receptor in scored.noise]
        np.testing.assert_allclose(levels, reference["level_db"], atol=tolerance)
    else:
        np.testing.assert_allclose(
            scored.turbine_power_kw, reference["turbine_power_kw"], tolerance
        )
    assert not problem.warnings


@pytest.mark.parametrize("name", MODELS)
def test_every_model_is_named_in_a_case_a_keyword_or_a_plant(name, tmp_path):
    model, wind = MODELS[name], BASE["wind"] | {"turbulence_intensity": 0.1}
    assert load_with(tmp_path, wake=name.upper(), wind=wind).wake == wflo.Wake(name)
    assert wflo.load("hornsrev-285", wake_model=name, turbulence_intensity=0.1).wake.model == name
    for alias in (name, *model.aliases):
        plant = wflo.load(write(tmp_path, "plant.yaml", PLANT.replace("Jensen", alias.title())))
        assert (plant.wake.model, plant.wind.turbulence_intensity, plant.warnings) == (
            name,
            0.1,
            (),
        )


def test_a_plant_s_sum_is_taken_and_what_is_missing_is_a_warning(tmp_path):
    plant = PLANT + "    superposition_model: {ws_superposition: Linear}\n"
    assert wflo.load(write(tmp_path, "a.yaml", plant)).wake.superposition == "linear"
    for old, new in (("Linear", "Max"), ("Jensen", "Bastankhah2016"), ("Jensen", "SuperGaussian")):
        assert warned(
            wflo.load(write(tmp_path, "a.yaml", plant.replace(old, new))), "not available"
        )


def test_a_new_model_keeps_the_sum_unless_either_prescribes_it(tmp_path):
    path = write(
        tmp_path, "a.yaml", BASE | {"wake": {"model": "jensen", "superposition": "linear"}}
    )
    assert wflo.load(path, wake_model="bastankhah").wake.superposition == "linear"
    assert wflo.load(path, superposition="rss", thrust="local").wake == wflo.Wake(
        "jensen", thrust="local"
    )
    path = write(tmp_path, "a.yaml", BASE | {"wake": "park2"})
    assert wflo.load(path, wake_model="jensen").wake == wflo.Wake("jensen")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"wake": "turbopark"}, "needs wind.turbulence_intensity"),
        ({"wind": BASE["wind"] | {"turbulence_intensity": 7}}, "write 7 % as 0.07"),
        ({"wake": {"model": "park2", "thrust": "free"}}, "park2 has thrust local, not free"),
        ({"wake": {"superposition": "max"}}, "unknown superposition 'max'"),
        ({"wake": {"model": "jensen", "max_angle_deg": 9}}, "belongs to riso"),
        (
            {
                "wind": {
                    "states": {"direction_deg": [0, 10], "speed_ms": 8, "probability": 0.5},
                    "smooth": True,
                }
            },
            "even sectors",
        ),
        ({"site": LAND | {"positions": "everywhere"}}, "did you mean 'anywhere'"),
        ({"site": {"points": [[0, 0]], "positions": "anywhere"}}, "need a boundary"),
        ({"constraints": {"ellipse": {"along_d": 5, "across_d": 3}}}, "direction_deg is missing"),
        ({"constraints": {"noise": {"receptors": [[0, 0]]}}}, "limit_db is missing"),
        ({"constraints": {"noise": {"receptors": [[0, 0, 40]]}}}, "need its sound_power_db"),
        ({"economics": {"years": 25}}, "discount_rate is missing"),
        ({"objective": "lcoe"}, "economics"),
    ],
)
def test_bad_keys_are_named(sections, message, tmp_path):
    with pytest.raises(wflo.InputError, match=f"case.yaml.*{message}"):
        load_with(tmp_path, **sections)


def test_anywhere_ignores_the_grid_and_splits_sectors_finely(tmp_path):
    site = LAND | {"grid": {"step_m": 400}}
    path = write(tmp_path, "a.yaml", BASE | {"wind": WEIBULL, "site": site})
    keyed = load_with(tmp_path, wind=WEIBULL, site=site | {"positions": "anywhere"})
    for problem in (keyed, wflo.load(path, anywhere=True)):
        assert (problem.site.anywhere, problem.wind.sector_width_deg) == (True, 1)
        assert len(problem.site.x_m) > 9 and noted(problem, "site.grid is not used")
    back = wflo.load(tmp_path / "case.yaml", anywhere=False)
    assert (back.site.anywhere, back.wind.sector_width_deg, len(back.site.x_m)) == (False, 5, 9)
    assert wflo.load("iea37-16", anywhere=True).site.anywhere


def test_anywhere_any_spot_may_be_forced(tmp_path):
    rules = {"count": 2, "forced": [[123.4, 56.7], [0, 0]]}
    problem = load_with(tmp_path, site=LAND | {"positions": "anywhere"}, constraints=rules)
    assert (
        problem.constraints.forced.distances_m(problem.site.x_m, problem.site.y_m).min(axis=1).max()
        == 0
    )


def test_smooth_interpolates_between_sectors(tmp_path):
    for wind in (WEIBULL, {"states": SECTORS | {"speed_ms": 8}}):
        wind = load_with(tmp_path, wind=wind | {"smooth": True, "direction_step_deg": 45}).wind
        shares = np.bincount((wind.direction_deg / 45).astype(int), wind.probability)
        np.testing.assert_allclose(shares * 40, [2, 3, 4, 5, 6, 7, 8, 5], rtol=0.01)


def test_noise_and_spacing_reach_the_rules(tmp_path):
    write(tmp_path, "a.csv", "Name,X,Y,Limit [dB(A)]\nFarm,0,-500,40\nFarm,9,-600,\n")
    noise = {"receptors": "a.csv", "limit_db": 45, "ground": 1}
    rules = {"noise": noise, "min_spacing_d": 3}
    problem = load_with(
        tmp_path, turbines=[TURBINE | {"sound_power_db": 104}], site=LAND, constraints=rules
    )
    found = problem.constraints.noise
    assert (found.name, found.limit_db.tolist()) == (("Farm (1)", "Farm (2)"), [40, 45])
    assert (found.height_m.tolist(), found.ground, problem.constraints.spacing) == (
        [4, 4],
        1,
        (0, 3, None),
    )


def test_the_new_instances_give_their_reference_values():
    built = wflo.load_layout(FLOW.parents[1] / "hornsrev-as-built.csv")
    scored = wflo.evaluate(wflo.load("hornsrev-outline"), built)
    assert (round(scored.power_kw), scored.feasible) == (76_291, True)
    ridge = wflo.load("ridge")
    alone = ridge.turbines[0].curve.power_kw(ridge.wind.speed_ms) @ ridge.wind.probability_at(
        ridge.site.x_m, ridge.site.y_m, 70
    )
    assert (alone.min(), alone.max()) == pytest.approx((132, 957), abs=1.5)
    plant = wflo.load("rowp740-lcoe")
    assert round(plant.site.area.geometry.area / 1e6, 1) == 181.7
    assert plant.economics.cables.turbines == (3, 5, 7) and plant.land is plant.site.area

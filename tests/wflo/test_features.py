"""Wind maps, noise, ellipses, costs and free positions in every command, study and report."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.patches import Ellipse

import wflo as package
from tests.commands import EXACT, small_case, strict_json, wflo
from wflo.report import layers, maps
from wflo.report.page import page
from wflo.report.stored import read_result

pytestmark = pytest.mark.slow

SQUARE = {"x_m": [0, 800, 800, 0], "y_m": [0, 0, 600, 600]}
LAND = {"boundary": SQUARE, "grid": {"step_m": 200}}
ANYWHERE = {"boundary": SQUARE, "positions": "anywhere"}
TURBINE = {
    **{"name": "T80", "diameter_m": 80, "hub_height_m": 70, "sound_power_db": 103, "cost": 3e6},
    "curve": {"speed_ms": [3, 8, 13, 25], "power_kw": [0, 700, 2000, 2000], "ct": 0.8},
}
SPOTS = [(x, y, d) for x in (0, 800) for y in (0, 600) for d in (0, 90, 180, 270)]
MAP = {
    **dict(zip(("x_m", "y_m", "direction_deg"), map(list, zip(*SPOTS, strict=True)), strict=True)),
    **{"probability": 0.25, "scale_ms": [7 + x / 400 for x, _, _ in SPOTS], "shape": 2},
}
RULES = {
    "count": 4,
    "min_spacing_m": 160,
    "ellipse": {"along_d": 4, "across_d": 2, "direction_deg": 270},
    "noise": {"receptors": {"name": ["Mill"], "x_m": [1200], "y_m": [300], "limit_db": 41}},
}
PRICES = {"currency": "EUR", "discount_rate": 0.06, "years": 20, "upkeep_per_kw_year": 40}


def onshore(folder, site=LAND, **changes):
    wind = {"grid": MAP, "direction_step_deg": 30}
    given = {"turbines": [TURBINE], "wind": wind, "site": site, "constraints": RULES}
    return small_case(folder, **given | changes)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    problem = package.load(onshore(tmp_path_factory.mktemp("onshore")))
    return problem, package.solve(problem, "bnb-classic", threads=1, time_limit=600)


def test_the_map_shades_the_wind_and_turns_the_ellipses(solved):
    problem, result = solved
    speed = layers.mean_speed_ms(problem, np.array([0.0, 400, 900]), np.zeros(3))
    assert speed == pytest.approx([7 * 0.886227, 8 * 0.886227, np.nan], nan_ok=True)
    figure = maps.site_map(problem, package.evaluate(problem, result.layout))
    assert "Mean wind at 70 m (m/s)" in [axes.get_ylabel() for axes in figure.axes]
    outlines = [patch for patch in figure.axes[0].patches if isinstance(patch, Ellipse)]
    assert [(e.width, e.height, e.angle % 180) for e in outlines] == [(640, 320, 0)] * 4


def test_the_contours_agree_with_the_receptor_s_level(solved):
    problem, result = solved
    level = layers.sound_db(problem, result.layout, np.array([1200.0]), np.array([300.0]))[0]
    assert level == pytest.approx(result.noise[0]["level_db"])
    figure = maps.noise_map(problem, package.evaluate(problem, result.layout))
    assert f"Mill\n{level:.1f} of 41 dB" in [words.get_text() for words in figure.axes[0].texts]


def test_a_result_on_the_land_has_its_array_and_resumes_no_worse(tmp_path):
    limits = ("--threads", 1, "--time-limit", 30, "--gap", 0.3, "--json")
    first = strict_json(
        wflo("solve", onshore(tmp_path, ANYWHERE), *limits, "--out", tmp_path).stdout
    )
    assert (first["bound_covers"], first["baseline"]["method"]) == ("land", "array")
    assert first["baseline"]["objective"] <= first["objective"] <= first["bound"]
    assert first["baseline"]["cross_checks"].keys() == first["cross_checks"].keys()
    assert "anywhere on the land gives at most" in (tmp_path / "report.html").read_text()
    assert read_result(tmp_path / "result.json").to_dict() == first
    again = package.resume(tmp_path, time_limit=0)
    assert again.bound_covers == "land"
    assert first["objective"] <= again.objective <= again.bound <= first["bound"]


@pytest.mark.parametrize(("count", "status"), [(2, "feasible"), (25, "unknown")])
def test_a_proof_about_the_grid_is_not_passed_off_for_the_land(tmp_path, count, status):
    problem = package.load(small_case(tmp_path, site=LAND), count=count)
    problem, seen = replace(problem, site=replace(problem.site, anywhere=True)), []
    result = package.solve(problem, "bnb-classic", time_limit=600, progress=seen.append)
    assert (result.status, result.bound, result.bound_covers) == (status, None, None)
    assert "bnb-classic searched only a grid of 20 points" in result.notes[-1]
    assert {state.bound for state in seen} | {row[2] for row in result.history} == {None}


def test_costs_and_cables_reach_the_terminal_the_folder_and_the_report(tmp_path):
    pytest.importorskip("optiwindnet")
    cables = {"substations": {"x_m": 300, "y_m": 250}, "types": {"turbines": 4, "cost_per_m": 300}}
    prices = PRICES | {"cables": cables, "foundation": {"depth_m": [0, 50], "cost": [0, 1e6]}}
    site = LAND | {"depth": SQUARE | {"depth_m": [10, 30, 30, 10]}}
    case, run = onshore(tmp_path, site, economics=prices, objective="lcoe"), tmp_path / "run"
    done = wflo("solve", case, "--method", "greedy", "--threads", 1, "--out", run)
    result, report = read_result(run / "result.json"), (run / "report.html").read_text()
    for shown in (done.stdout, report, wflo("evaluate", case, run / "layout.csv").stdout):
        assert "12,000,000 EUR" in shown
        assert f"{result.objective:.4g} EUR per MWh" in shown
    assert "Map of the depth and the cables" in report
    assert (run / "cables.geojson").read_text().count("LineString") == len(result.cables)
    scored = strict_json(wflo("evaluate", case, run / "layout.csv", "--json").stdout)
    assert scored["economics"] == pytest.approx(result.economics)
    assert (scored["noise"][0]["name"], len(scored["cables"])) == ("Mill", len(result.cables))


def test_a_user_s_own_cables_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("wflo.report.folder.writers", lambda *_: {})
    (tmp_path / "cables.geojson").write_text("mine")
    for _ in range(2):
        assert not wflo(
            "solve", small_case(tmp_path), *EXACT, "--out", tmp_path, "--overwrite"
        ).exit_code
    assert (tmp_path / "cables.geojson").read_text() == "mine"


def test_a_tolerance_forgives_rounded_coordinates(tmp_path):
    case, layout = small_case(tmp_path, site=LAND), tmp_path / "layout.csv"
    layout.write_text("x_m,y_m\n-0.3,0\n800,0\n0,600\n800,600\n")
    assert "0.3 m" in wflo("evaluate", case, layout).stdout
    for tolerance, feasible in ((0.2, False), (0.4, True)):
        done = wflo("evaluate", case, layout, "--json", "--tolerance", tolerance)
        assert strict_json(done.stdout)["feasible"] == feasible


def test_a_certificate_needs_a_folder_and_lasts_through_a_resumption(tmp_path, monkeypatch):
    monkeypatch.setattr("wflo.report.folder.writers", lambda *_: {})
    given, run = ("solve", small_case(tmp_path), *EXACT), tmp_path / "run"
    assert "needs a folder" in wflo(*given, "--certificate").stderr
    assert wflo(*given, "--certificate", "--out", run, "--time-limit", 0).exit_code == 1
    assert wflo("resume", run, "--time-limit", 600).exit_code == 0
    assert wflo("verify", run).exit_code == 0
    assert wflo(*given, "--out", run, "--overwrite").exit_code == 0
    assert not (run / "certificate.npz").exists()
    assert "began without a certificate" in wflo("resume", run, "--certificate").stderr


def test_a_report_without_a_layout_still_draws_the_site(solved):
    crowded = solved[0].with_constraints(count=19)
    assert "Proven infeasible" in page(crowded, None, package.solve(crowded, "bnb-classic"))


def test_a_stage_is_the_best_part_of_a_farm_on_a_map(solved):
    problem, farm = solved[0], solved[1].layout
    first = package.plan_stages(problem, layout=farm, sizes=[2, 2], time_limit=600).stages[0]
    best = max(package.evaluate(problem, farm.take(p)).power_kw for p in combinations(range(4), 2))
    assert [first.objective, first.bound] == pytest.approx([best, best], rel=2e-6)


def test_stages_and_fronts_keep_the_noise_that_built_turbines_leave(tmp_path):
    problem = package.load(onshore(tmp_path, ANYWHERE | {"built": {"x_m": 700, "y_m": -100}}))
    front = package.pareto_front(problem, runs=1, particles=6, iterations=3, time_limit=600)
    staging = package.plan_stages(
        problem, "weighted", stages=2, max_evaluations=300, time_limit=600
    )
    for layout in (front.points[-1].layout, staging.layout()):
        assert package.evaluate(problem, layout).violations == ()


def owned(tmp_path, terms, **changes):
    halves = {"Ash": [0, 400, 400, 0], "Birch": [400, 800, 800, 400]}
    problem = package.load(onshore(tmp_path, economics=PRICES, **changes), count=2)
    shapes = {name: package.Polygon(x, SQUARE["y_m"]) for name, x in halves.items()}
    area = package.Area(parcels=[package.Parcel(*pair) for pair in shapes.items()])
    site = package.Site.grid(area, 300, owners=terms, anywhere=problem.site.anywhere)
    return replace(problem, site=site)


def test_owners_by_levelised_cost_are_bounded_truly(tmp_path):
    problem = owned(tmp_path, [package.Owner("Birch", 5e5)], objective="lcoe")
    study = package.study_owners(problem, "bnb-classic", threads=1, time_limit=600)
    points = package.Layout(problem.site.x_m, problem.site.y_m)
    for plan in study.plans:
        limited = problem.with_constraints(max_owners=plan.max_owners)
        scored = [package.evaluate(limited, points.take(p)) for p in combinations(range(9), 2)]
        best = min(one.objective for one in scored if one.feasible)
        assert plan.bound <= best * (1 + 1e-9) <= plan.objective * (1 + 2e-9)


def test_owners_anywhere_get_bounds_on_the_land(tmp_path):
    problem = owned(tmp_path, [], site=ANYWHERE)
    study = package.study_owners(problem, threads=1, gap=0.5, time_limit=60)
    assert study.bound_covers == "land"
    assert study.best.objective <= study.best.bound


def test_what_money_does_not_allow_is_refused_by_name(tmp_path):
    problem = owned(tmp_path, [package.Owner("Ash", 1e5, "agreed")], objective="lcoe")
    for study in (package.study_owners, package.plan_stages):
        with pytest.raises(package.InputError, match="lcoe"):
            study(problem)

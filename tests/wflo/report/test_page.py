import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import wflo
from wflo.models.flow import Flow
from wflo.models.wakes import MODELS
from wflo.report import charts, maps, plots
from wflo.report.page import page
from wflo.report.wake_map import speed_share, typical_state
from wflo.solvers.runtime.result import figures_of

NAME = "<script>document.title='ran'</script><img src=x> $\\frac{$ {{ 7*7 }} & 風"
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)

# Opens the report at a phone's width, and writes down what the browser made of it.
PROBE = """<!DOCTYPE html><pre id="seen"></pre>
<iframe src="report.html" width="375" height="700" onload="
  const page = this.contentDocument, all = (what) => [...page.querySelectorAll(what)];
  document.getElementById('seen').textContent = JSON.stringify({
    title: page.title,
    heading: page.querySelector('h1').innerText,
    verdict: page.getElementById('verdict').innerText,
    images: all('img').map((image) => image.naturalWidth > 0 && image.width > 200 && !!image.alt),
    scripts: page.scripts.length,
    sections: all('section').filter((part) => part.offsetHeight > 50).map((part) => part.id),
    ids: all('#turbines tbody td:first-child').map((cell) => cell.innerText),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    border: this.contentWindow.getComputedStyle(page.querySelector('.verdict')).borderLeftWidth,
  });"></iframe>"""


@pytest.fixture(scope="module")
def problem():
    curve = wflo.Curve.table([3, 12, 25], [0, 2000, 2000], 0.8)
    land = wflo.Polygon([0, 600, 600, 0], [0, 0, 400, 400])
    area = wflo.Area((land,), (wflo.Circle(200, 200, 90),), (wflo.Parcel(NAME, land),))
    x, y = area.grid(200)
    standing = {
        "built": wflo.Layout([-300], [0], [NAME]),
        "neighbours": wflo.Layout([900], [0], [NAME]),
    }
    return wflo.Problem(
        name=NAME,
        turbines=(wflo.Turbine(NAME, 80, 70, curve),),
        other_turbines=(wflo.Turbine("_old", 60, 50, curve),),
        wind=wflo.Wind.weibull(
            [0, 90, 180, 270], [0.1, 0.2, 0.2, 0.5], [8] * 4, [2] * 4, step_deg=30
        ),
        wake=wflo.Wake("jensen", 0.075),
        site=wflo.Site(x, y, id=[f"$_{i}^$<b>" for i in range(len(x))], area=area, **standing),
        constraints=wflo.Constraints(count=4, min_spacing_m=160),
        notes=(NAME,),
        warnings=("The lake may be elsewhere",),
    )


@pytest.fixture(scope="module")
def result(problem):
    return wflo.solve(problem, "bnb-classic", threads=1)


@pytest.fixture(scope="module")
def report(problem, result):
    evaluation = wflo.evaluate(problem, result.layout)
    return page(problem, evaluation, replace(result, polished=figures_of(problem, evaluation)))


def test_the_page_is_self_contained_and_names_stay_text(report):
    assert not re.search("<script|<b>|<link|https?://|url\\(", report)
    sources = re.findall("<img src=(.{20})", report)
    assert set(sources) == {'"data:image/svg+xml;'}
    assert html.unescape(report).count(NAME) > 5


def test_warnings_come_first_and_key_names_last(report):
    places = [
        report.index(words) for words in ("The lake may be", 'id="verdict"', "Capacity factor")
    ]
    assert places == sorted(places)
    assert report.index("seed") > report.index("Technical details")
    assert "<dd>10 MW</dd>" in report


def test_the_page_has_the_comparison_and_both_cross_checks(report):
    for words in (
        "A checkerboard",
        "Wake model park2",
        "Thrust at the waked speed",
        "Directions 1 degree apart",
    ):
        assert f'<td class="name">{words}</td>' in report


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
def test_in_a_browser(report, result, tmp_path):
    (tmp_path / "report.html").write_text(report, encoding="utf-8")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = [
        *("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"),
        *("--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
    ]
    command = [BROWSER, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True)
    seen = json.loads(html.unescape(re.search('id="seen">(.*?)</pre>', shown.stdout)[1]))
    assert "proven the best on 11 points 200 m apart" in seen.pop("verdict")
    assert seen == {
        "title": f"Wind farm layout for {NAME}",
        "heading": f"Wind farm layout for {NAME}",
        "images": [True] * 6,
        "scripts": 0,
        "sections": [
            *("map", "baseline", "checks", "polished", "wind", "wakes"),
            *("assumptions", "turbines", "details"),
        ],
        "ids": [row["id"] for row in result.turbines],
        "overflow": 0,
        "border": "5px",
    }


def test_a_run_without_a_layout_gets_a_page_with_the_reason(problem):
    crowded = problem.with_constraints(count=50)
    result = wflo.solve(crowded, "bnb-classic", threads=1)
    verdict = html.unescape(page(crowded, None, result)).split("</header>")[0]
    assert "Proven infeasible" in verdict
    assert result.notes[-1] in verdict


def test_a_given_layout_without_a_site_shows_its_violations_and_no_bound(problem):
    bare = replace(problem, site=None)
    shown = page(bare, wflo.evaluate(bare, wflo.Layout([0, 50], [0, 0])), None)
    assert "<li>spacing" in shown
    assert "the case has no site" in shown
    assert "bound on the candidates" not in shown


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("thrust", ["free", "local"])
def test_the_wake_map_agrees_with_the_evaluator_at_the_hubs(problem, model, thrust, monkeypatch):
    monkeypatch.setattr("wflo.report.wake_map._PROBE_M", 40)
    thrust = MODELS[model].fixed.get("thrust", thrust)
    curve = wflo.Curve.table([3, 12, 25], [0, 2000, 2000], [0.9, 0.5, 0.1])
    turbine, wind = (
        wflo.Turbine("T", 80, 70, curve),
        wflo.Wind([250], [9], [1], turbulence_intensity=0.1),
    )
    farm = wflo.Problem((turbine,), wind, wflo.Wake(model, 0.06, thrust=thrust))
    x, y = np.random.default_rng(0).uniform(0, 900, (2, 12))
    expected = Flow(wind, farm.wake, [turbine] * 12, x, y).waked_ms()[0] / 9
    assert expected.min() < 0.9
    assert speed_share(farm, wflo.Layout(x, y), (250, 9), x, y) == pytest.approx(expected)


def test_the_wake_map_takes_the_middle_of_the_main_sector(problem):
    assert typical_state(problem)[0] == 270


def test_the_rose_points_where_the_wind_comes_from():
    axes = charts.wind_rose(wflo.Wind([90, 200], [9, 9], [0.75, 0.25])).axes[0]
    bar = max(axes.patches, key=lambda patch: patch.get_height())
    tip, centre = axes.transData.transform([(bar.get_center()[0], 75), (0, 0)])
    assert bar.get_height() == 75
    assert tip[0] > centre[0]
    assert tip[1] == pytest.approx(centre[1])


def test_the_map_shows_every_part_of_the_site_and_colours_by_loss(problem, result):
    figure = maps.site_map(problem, wflo.evaluate(problem, result.layout))
    names = [entry.get_text() for entry in figure.legends[0].get_texts()]
    parts = ["Boundary", "Parcel", "Exclusion", "Candidate", "Neighbour"]
    assert names == [*parts, plots.label(NAME), "Built"]
    losses = [100 * (1 - row["power_kw"] / row["no_wake_power_kw"]) for row in result.turbines]
    assert figure.axes[0].collections[-2].get_array().tolist() == pytest.approx(losses[:4])

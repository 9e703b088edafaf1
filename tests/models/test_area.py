from dataclasses import replace

import numpy as np
import pytest

import wflo
from wflo import Area, Circle, Polygon

FAR = 500_000 + 6e6j


def box(west, south, east, north, angle_deg=0, origin=0, digits=9):
    corners = np.array([west, east, east, west]) + 1j * np.array([south, south, north, north])
    turned = np.round(corners * np.exp(-1j * np.radians(angle_deg)) + origin, digits)
    return Polygon(turned.real, turned.imag)


@pytest.mark.parametrize("digits", [1, 3, 9])
@pytest.mark.parametrize("angle", [0, 17, 30, 71])
def test_no_sliver_is_left_between_edges_that_meet(angle, digits):
    def turned(*sides):
        return box(*sides, angle, FAR, digits)

    north = [turned(0, 300, 370, 600), turned(370, 300, 800, 450), turned(370, 450, 800, 600)]
    area = Area([turned(0, 0, 800, 600)], north)
    x, y = np.meshgrid([0, 370, 800], np.linspace(301, 600, 300))
    for shift in np.linspace(-0.06, 0.06, 13):
        seams = (x + shift + 1j * y).ravel() * np.exp(-1j * np.radians(angle)) + FAR
        assert not area.contains(seams.real, seams.imag).any()
    assert area.geometry.area == pytest.approx(800 * 300, rel=1e-3)


def test_edges_that_touch_land_are_allowed_and_circles_are_exact():
    area = Area([box(0, 0, 800, 800), Circle(2000, 0, 500)], [Circle(400, 100, 100)])
    rim = np.exp(1j * np.linspace(0, 6, 50))
    for circle, inward in ((2000 + 500 * rim, -rim), (400 + 100j + 100 * rim, rim)):
        assert area.contains(circle.real, circle.imag).all()
        off = circle - 0.003 * inward
        assert not area.contains(off.real, off.imag).any()
        assert area.outside_m(off.real, off.imag) == pytest.approx(0.003, abs=1e-9)
        np.testing.assert_allclose(
            area.onto(off.real, off.imag), [circle.real, circle.imag], atol=1e-4
        )
    assert area.contains([400, 0], [0, 0]).all()


def test_a_turned_grid_fills_two_turned_squares():
    area = Area([box(0, 0, 800, 800, 30), box(0, 0, 800, 800, 30, 2050 + 130j)])
    assert len(wflo.Site.grid(area, 400, 30).x_m) == 18 > len(wflo.Site.grid(area, 400).x_m)


def test_a_tolerance_covers_each_rule_about_distances():
    problem = wflo.load("n80-11x11").with_constraints(
        count=2, forced=wflo.Layout([0], [0]), zones=[wflo.Zone("z", box(0, 0, 400, 400), 2)]
    )
    layout = wflo.Layout([-0.3, 159.5], [0, 0])
    assert wflo.evaluate(problem, layout).violations == (
        "spacing: turbine 1 and turbine 2 are 159.8 m apart, 0.2 m less than 160 m",
        "site: turbine 1 is not on allowed land, but 0.3 m from it",
        "zones: z holds 1 turbines, but needs at least 2; the nearest other is 0.3 m outside",
        "forced: (0, 0) lacks its turbine; the nearest is 0.3 m away",
    )
    assert len(wflo.evaluate(problem, layout, tolerance_m=0.25).violations) == 3
    assert wflo.evaluate(problem, layout, tolerance_m=0.3).feasible


def test_one_text_fills_a_column():
    assert wflo.Site([0, 400], [0, 0], owner="Bob").owner == ("Bob", "Bob")
    assert wflo.Layout([0, 400], [0, 0], "V80").type == ("V80", "V80")


@pytest.mark.parametrize(
    "make",
    [
        lambda: wflo.Site([0], [0], built=[(5, 5)]),
        lambda: wflo.Site([0], [0], area=box(0, 0, 9, 9)),
        lambda: wflo.Site([0], [0], owners=["Bob"]),
        lambda: wflo.Site([0], [0], depth=30),
        lambda: wflo.Site([0], [0], anywhere="no", area=Area(box(0, 0, 9, 9))),
        lambda: wflo.Layout([0], [0], id=7),
        lambda: Area([[(0, 0), (1, 0), (0, 1)]]),
        lambda: wflo.Parcel("a", None),
        lambda: wflo.Zone("a", [(0, 0)], 1),
        lambda: wflo.Constraints(forced=[(0, 0)]),
        lambda: wflo.Constraints(zones=[box(0, 0, 9, 9)]),
        lambda: replace(wflo.load("n80-11x11").turbines[0], sizing=(1, 2)),
        lambda: wflo.load(None),
        lambda: wflo.load("n80-11x11", anywhere="yes"),
        lambda: wflo.load_layout("a.csv", "n80-11x11"),
        lambda: wflo.write_layout("a.csv", wflo.load("n80-11x11"), [(0, 0)]),
    ],
)
def test_an_argument_of_the_wrong_class_is_refused(make):
    with pytest.raises(wflo.InputError, match=r"must be an? "):
        make()

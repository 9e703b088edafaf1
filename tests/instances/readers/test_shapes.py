import pytest

import wflo
from tests.files import collection, feature, load_with, square, warned, write

SITE = {"x_m": [0, 1000, 1000, 0], "y_m": [0, 0, 1000, 1000]}
ONE, TWO = ([f"{x},{y}\n" for x, y in square(west, 0, 400)] for west in (0, 1200))


def numbered(ring):
    return [f"{n},{row}" for n, row in enumerate(ring[:4], 1)]


@pytest.mark.parametrize(
    "lines",
    [
        ["x,y\n", *ONE[:4], ",\n", *TWO[:4]],
        ["x,y\n", *ONE[:4], "x,y\n", *TWO[:4]],
        ["x,y\n", *ONE, *TWO],
        ["x,y\n", *(row + "\n" for row in ONE + TWO)],
        ["x,y\n", *(row + "\n" for row in ONE[:4]), "\n\n", *(row + "\n" for row in TWO[:4])],
        ["no,x,y\n", *numbered(ONE), *numbered(TWO)],
        ["plot,x,y\n", *(f"a,{row}" for row in ONE[:4]), *(f"b,{row}" for row in TWO[:4])],
    ],
)
def test_separate_plots_stay_separate(lines, tmp_path):
    site = load_with(
        tmp_path, site={"boundary": write(tmp_path, "a.csv", "".join(lines)).name}
    ).site
    assert (len(site.area.boundaries), site.area.geometry.area) == (2, 320_000)


def test_a_stray_empty_row_parts_nothing(tmp_path):
    write(tmp_path, "a.csv", "".join(["x,y\n", *ONE[:2], "\n", *ONE[2:]]))
    assert load_with(tmp_path, site={"boundary": "a.csv"}).site.area.geometry.area == 160_000


@pytest.mark.parametrize(
    ("text", "keys", "lost"),
    [
        ("x,y\n0,500\n500,500\n1000,500\n", {"geometry": "line", "buffer_m": 50}, 100_000),
        ("x,y\n200,200\n800,200\n500,800\n", {"geometry": "points", "buffer_m": 100}, 94_248),
        ("x,y,radius\n200,200,100\n800,200,100\n500,800,100\n", {}, 94_248),
    ],
)
def test_a_table_may_hold_a_road_or_houses(text, keys, lost, tmp_path):
    exclusions = {"file": write(tmp_path, "a.csv", text).name, **keys}
    area = load_with(tmp_path, site={"boundary": SITE, "exclusions": exclusions}).site.area
    assert 1e6 - area.geometry.area == pytest.approx(lost, rel=0.01)


def test_empty_rows_that_fit_no_reading_are_refused(tmp_path):
    write(tmp_path, "a.csv", "".join(["x,y\n", ONE[0], "\n", *ONE[1:4], "\n", *TWO[:4]]))
    with pytest.raises(wflo.InputError, match="not all into shapes"):
        load_with(tmp_path, site={"boundary": "a.csv"})


def test_an_outline_may_be_drawn_in_pieces(tmp_path):
    ring = square(0, 0, 900)
    write(tmp_path, "a.geojson", feature("MultiLineString", [ring[:3], ring[:1:-1]]))
    assert load_with(tmp_path, site={"boundary": "a.geojson"}).site.area.geometry.area == 810_000


def test_an_exclusion_among_the_boundaries_gets_a_warning(tmp_path):
    shapes = [feature("Polygon", [square(x, 0, 900)], kind=k) for x, k in ((0, ""), (800, "No-go"))]
    write(tmp_path, "a.geojson", collection(*shapes))
    assert warned(load_with(tmp_path, site={"boundary": "a.geojson"}), "marked 'No-go'")


def test_long_names_are_no_footnotes(tmp_path):
    write(tmp_path, "a.csv", "owner,fee\nThe Estate of Ann Ash,\n")
    site = {"points": {"x_m": 0, "y_m": 0, "owner": "The Estate of Ann Ash"}, "owners": "a.csv"}
    assert len(load_with(tmp_path, site=site).site.owners) == 1


def test_buffered_corners_get_a_warning(tmp_path):
    write(tmp_path, "a.csv", "x,y\n200,200\n800,200\n500,800\n")
    site = {"boundary": SITE, "exclusions": {"file": "a.csv", "buffer_m": 10}}
    assert warned(load_with(tmp_path, site=site), "geometry: line")

import pytest

from tests.files import load_with, square, warned, write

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


def test_buffered_corners_get_a_warning(tmp_path):
    write(tmp_path, "a.csv", "x,y\n200,200\n800,200\n500,800\n")
    site = {"boundary": SITE, "exclusions": {"file": "a.csv", "buffer_m": 10}}
    assert warned(load_with(tmp_path, site=site), "geometry: line")

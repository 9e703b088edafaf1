import gzip
import json
from itertools import product

import numpy as np
import pytest

import wflo
from tests.files import PLANT, TURBINE, feature, load_with, noted, square, warned, write
from wflo.instances.readers import maps

AXIS, SECTORS, SHARES = range(0, 1001, 100), [0, 90, 180, 270], [0.1, 0.2, 0.3, 0.4]
SITE = {"boundary": square(350, 350, 200)}
POINTS = list(product(AXIS, AXIS))


def scale(x, y, height=70):
    return 7 + x / 1000 + y / 500 + (height - 70) / 50


def row(x, y, height=70, name="", shares=SHARES, origin=(0, 0)):
    start = f"{name:10}{x + origin[0]:10.1f}{y + origin[1]:10.1f}{0:8}{height:5.1f}{9:5.2f}{2:6.3f}"
    sectors = (f"{1000 * s:4.0f}{10 * scale(x, y, height):4.0f}{200:5}" for s in shares)
    return f"{start}{300:15.4E}{len(shares):3}{''.join(sectors)}\n"


WRG = "11 11 0 0 100\n" + "".join(row(x, y) for x, y in POINTS)
TABLE = "Easting;Northing;Direction;Frequency [%];A;k\n" + "".join(
    f"{x};{y};{d};{100 * s:g};{scale(x, y):g};2\n"
    for (x, y), (d, s) in product(POINTS, zip(SECTORS, SHARES, strict=True))
)
RESOURCE = {
    "x": list(AXIS),
    "y": list(AXIS)[::-1],
    "wind_direction": SECTORS,
    "sector_probability": {"data": SHARES, "dims": ["wind_direction"]},
    "weibull_a": {"data": [[scale(x, y) for y in AXIS[::-1]] for x in AXIS], "dims": ["x", "y"]},
    "weibull_k": {"data": 2, "dims": []},
}
FORMS = {
    "a.wrg": WRG,
    "named.rsf": "".join(row(x, y, name="Sø 1 2") for x, y in POINTS[::-1]),
    "spaced.wrg": "".join(" ".join(line.split()) + "\r\n" for line in WRG.splitlines()),
    "wide.wrg": WRG.encode("utf-16"),
    "a.wrg.gz": gzip.compress(WRG.encode()),
    "a.csv": TABLE,
    "a.yaml": {"wind_resource": RESOURCE},
}


def mapped(folder, content, name="a.wrg", site=SITE, **sections):
    return load_with(
        folder, wind={"file": write(folder, name, content).name}, site=site, **sections
    )


def scale_at(problem, x, y, height=70):
    return problem.wind.map.at([x], [y], height)[1, 0, 0]


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_part_of_the_map_that_the_land_needs(name, tmp_path):
    problem = mapped(tmp_path, FORMS[name], name)
    found = problem.wind.map
    assert found.x_m.tolist() == found.y_m.tolist() == [200, 300, 400, 500, 600, 700]
    expected = [SHARES, [scale(420, 510)] * 4, [2] * 4]
    np.testing.assert_allclose(found.at([420], [510], 70)[:, 0], expected)
    assert (found.direction_deg.tolist(), problem.warnings) == (SECTORS, ())


def test_netcdf_is_read_alone_or_included_and_may_have_gaps(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "a.nc", "w") as file:
        for name, given in RESOURCE.items():
            data, dims = (given, [name]) if isinstance(given, list) else given.values()
            if dims == [name]:
                file.createDimension(name, len(data))
            file.createVariable(name, "f8", dims)[...] = data
        file["weibull_a"][3, 7] = np.ma.masked
    write(tmp_path, "a.yaml", "wind_resource: !include a.nc")
    for name in ("a.nc", "a.yaml"):
        problem = load_with(tmp_path, wind=name, site=SITE)
        assert scale_at(problem, 420, 510) == pytest.approx(scale(420, 510))
        assert problem.land.geometry.area == 200**2 - 50**2


def test_fields_may_touch(tmp_path):
    origin = 32_500_000, 10_000_000
    text = "".join(row(x, y, 100, shares=[1, 0, 0, 0], origin=origin) for x, y in POINTS)
    site = {"boundary": square(origin[0] + 350, origin[1] + 350, 200)}
    for content in (text, "\n".join(map(str.strip, text.splitlines()))):
        problem = mapped(tmp_path, content, site=site)
        assert scale_at(problem, origin[0] + 400, origin[1] + 500) == pytest.approx(
            scale(400, 500, 100)
        )
        assert warned(problem, "speeds at 100 m are used at hub height")


def test_only_the_heights_around_the_hubs_are_kept(tmp_path):
    text = "".join(row(x, y, height) for height in (30, 50, 100, 150) for x, y in POINTS)
    problem = mapped(tmp_path, text)
    assert problem.wind.map.height_m.tolist() == [50, 100]
    assert scale_at(problem, 400, 400) == pytest.approx(scale(400, 400, 50) + np.log2(70 / 50))
    with pytest.raises(wflo.InputError, match="outside the wind map's heights, 30 to 150 m"):
        mapped(tmp_path, text, turbines=[TURBINE | {"hub_height_m": 160}])


def test_land_without_data_is_not_allowed(tmp_path):
    zero = WRG.replace(row(600, 600), row(600, 600, shares=[0] * 4))
    assert noted(mapped(tmp_path, zero), "6.25 % of the land has no wind data, and is not allowed")
    gap = "11 11 0 0 100\n" + "".join(row(x, y) for x, y in POINTS if x != 600)
    problem = mapped(tmp_path, gap)
    assert problem.land.geometry.bounds[2] == 500
    assert warned(problem, "25 % of the land") and warned(problem, "promises 121 points")


def test_scattered_points_are_used_as_they_are_or_interpolated(tmp_path):
    spots = [(0, 100), (900, 0), (1000, 800), (100, 1000), (500, 400)]
    text = "".join(row(x, y) for x, y in spots)
    listed = mapped(tmp_path, text, "a.rsf", {"points": [[x + 0.03, y] for x, y in spots]})
    assert listed.allows(listed.site.x_m, listed.site.y_m).all()
    assert scale_at(listed, 500.03, 400) == pytest.approx(scale(500, 400))
    land = mapped(tmp_path, text, "a.rsf")
    assert scale_at(land, 420, 510) == pytest.approx(scale(420, 510))
    assert warned(land, "on no grid")


def test_a_map_lies_over_land_in_degrees_or_is_refused(tmp_path):
    site = {
        "boundary": write(tmp_path, "b.geojson", feature("Polygon", [square(9, 55, 0.003)])).name
    }
    text = "".join(row(x, y, origin=(499_800, 6_094_500)) for x, y in POINTS)
    assert noted(mapped(tmp_path, text, site=site), "lies over the site in EPSG:32632")
    with pytest.raises(wflo.InputError, match=r"covers x 0 to 1000.*site\.crs"):
        mapped(tmp_path, WRG, site=site)


def test_a_map_that_is_too_large_is_thinned_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "MAX_POINTS", 40)
    problem = mapped(tmp_path, WRG, site=None)
    assert problem.wind.map.x_m.tolist() == list(AXIS[::2])
    assert warned(problem, "one line in 2")


def test_a_plant_may_have_a_gridded_resource(tmp_path):
    start, end = PLANT.index("      wind_direction: ["), PLANT.index("  bathymetry")
    resource = json.dumps(RESOURCE | {"turbulence_intensity": {"data": 0.1}})
    plant = f"{PLANT[:start]}      {resource}\n{PLANT[end:]}"
    problem = wflo.load(write(tmp_path, "plant.yaml", plant))
    assert scale_at(problem, 420, 510) == pytest.approx(scale(420, 510))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wrg", WRG[:-20], "line 122: expected a name"),
        ("a.wrg", WRG + row(0, 0, shares=[0.5, 0.5]), "line 123: has 2 sectors"),
        ("a.wrg", WRG + row(400, 400, shares=SHARES[::-1]), r"\(400, 400\) is given twice"),
        ("a.wrg", WRG.replace(row(400, 400), row(400, 400, shares=[0.1] * 4)), "total 0.4, not 1"),
        ("a.wrg", "11 11 0 0 100\n", "has no rows"),
        ("a.csv", TABLE.replace("400;400;90;20;8.2;2\n", ""), r"\(400, 400\) lacks 90 degrees"),
        ("a.csv", TABLE + "400;400;90;21;8.2;2\n", "has 90 degrees twice"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_map_is_refused(name, content, message, tmp_path):
    with pytest.raises(wflo.InputError, match=f"{name}.*{message}"):
        mapped(tmp_path, content, name)

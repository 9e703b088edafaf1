import numpy as np
import pytest

import wflo
from tests.files import load_with, noted, square, warned, write
from wflo.instances.readers.frame import LON_LAT, transform

WEST, SOUTH = 500_000, 6_000_000
XS, YS = WEST + np.arange(-450.0, 1500, 100), SOUTH + np.arange(-450.0, 1700, 100)
X, Y = np.meshgrid(XS, YS)
SPOTS = WEST + np.array([0, 333, 1000.0]), SOUTH + np.array([0, 777, 1000.0])


def true(x, y):
    return 20 + (x - WEST) / 200 + (y - SOUTH) / 100


def loaded(folder, depth):
    site = {"boundary": square(WEST, SOUTH, 1000), "crs": "EPSG:25832", "depth": depth}
    return load_with(folder, site=site)


def check(folder, depth):
    problem = loaded(folder, depth)
    np.testing.assert_allclose(problem.site.depth.at(*SPOTS), true(*SPOTS), atol=0.01)
    assert not problem.warnings and problem.land is problem.site.area


def rows(*columns, separator=","):
    return "".join(
        separator.join(map(str, row)) + "\n" for row in zip(*map(np.ravel, columns), strict=True)
    )


def test_tables_and_windio(tmp_path):
    lon, lat = transform(X.ravel(), Y.ravel(), "EPSG:25832", LON_LAT)
    points = {"coordinates": {"x": X.ravel().tolist(), "y": Y.ravel().tolist()}}
    files = {
        "a.csv": "x,y,Depth [ft]\n" + rows(X, Y, true(X, Y) / 0.3048) + "0,0,-9999\n",
        "a.xyz": rows(X, Y, -true(X, Y), separator=" "),
        "b.csv": "lon,lat,elevation\n" + rows(lon, lat, -true(X, Y)),
        "a.yaml": {"bathymetry": points | {"depth": true(X, Y).ravel().tolist()}},
    }
    for name, content in files.items():
        check(tmp_path, write(tmp_path, name, content).name)


def test_esri_ascii_with_a_gap(tmp_path):
    pytest.importorskip("rasterio")
    head = f"ncols 20\nnrows 22\nxllcorner {WEST - 500}\nyllcorner {SOUTH - 500}\n"
    head += "cellsize 100\nNODATA_value -1\n"
    values = true(X, Y)[::-1]
    check(tmp_path, write(tmp_path, "a.asc", head + rows(*values.T, separator=" ")).name)
    values[10, 10] = -1
    problem = loaded(tmp_path, write(tmp_path, "a.asc", head + rows(*values.T, separator=" ")).name)
    assert noted(problem, "4 % of the land has no depth data")


def test_geotiff_in_degrees(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    lon, lat = np.meshgrid(
        8.9 + (np.arange(200) + 0.5) / 1000, 54.2 - (np.arange(100) + 0.5) / 1000
    )
    values = -true(*transform(lon.ravel(), lat.ravel(), LON_LAT, "EPSG:25832")).reshape(lon.shape)
    place = {"crs": LON_LAT, "transform": rasterio.Affine(0.001, 0, 8.9, 0, -0.001, 54.2)}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 200, 100, 1, dtype="float32", **place
    ) as file:
        file.write(values, 1)
    check(tmp_path, "a.tif")
    with pytest.raises(wflo.InputError, match="is in degrees; name the system"):
        load_with(tmp_path, site={"boundary": square(WEST, SOUTH, 1000), "depth": "a.tif"})
    with pytest.raises(wflo.InputError, match="cannot be read as a raster"):
        loaded(tmp_path, write(tmp_path, "b.tif", "<other/>").name)


def test_netcdf_whose_y_axis_is_reversed(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(tmp_path / "a.nc", "w") as file:
        for name, axis in (("x", XS), ("y", YS[::-1])):
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", [name])[:] = axis
        file.createVariable("depth", "f4", ["x", "y"])[:] = true(X, Y).T
    check(tmp_path, {"file": "a.nc", "flip_y": True})
    write(tmp_path, "site.yaml", "bathymetry: !include a.nc")
    check(tmp_path, {"file": "site.yaml", "flip_y": True})


def test_mixed_signs_get_a_warning_unless_the_case_decides(tmp_path):
    depth = {
        "x_m": [WEST, WEST + 3000, WEST],
        "y_m": [SOUTH, SOUTH, SOUTH + 3000],
        "depth_m": [-9, -9, 2],
    }
    assert warned(loaded(tmp_path, depth), "read as heights, as with positive: up")
    assert loaded(tmp_path, depth | {"positive": "down"}).site.depth.depth_m.tolist() == [-9, -9, 2]
    with pytest.raises(wflo.InputError, match="but the site is at"):
        loaded(tmp_path, depth | {"y_m": [0, 0, 3000]})

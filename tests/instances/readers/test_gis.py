import sys
import zipfile

import numpy as np
import pytest
import shapely
from click.testing import CliRunner

import wflo
from tests.files import feature, load_with, noted, square, warned, write
from wflo.cli import main

raw = pytest.importorskip("pyogrio.raw")
LAND = shapely.box(500_000, 6e6, 501_000, 6_001_000)
LAKE = shapely.box(500_100, 6_000_100, 500_400, 6_000_400)
ROAD = shapely.LineString([(500_800, 5_999_000), (500_800, 6_002_000)])
RING = " ".join(f"{x},{y},0" for x, y in square(9, 55, 0.01))
KML = f"""<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Folder><name>Area</name><Placemark><name>Site</name><Polygon><outerBoundaryIs><LinearRing>
<coordinates>{RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>
<Folder><name>Built</name><Placemark id="x"><name>T7</name>
<Point><coordinates>9,55,0</coordinates></Point></Placemark></Folder>
</Document></kml>"""


def save(path, shapes, layer=None, crs="EPSG:25832", **columns):
    data = [np.array(values) for values in columns.values()]
    kind = shapes[0].geom_type
    raw.write(
        path, shapely.to_wkb(shapes), data, list(columns), layer=layer, crs=crs, geometry_type=kind
    )
    return path.name


def zipped(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"inner/{file.name}")
    return path.name


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.zip"])
def test_parcels_come_with_their_system_and_properties(name, tmp_path):
    save(tmp_path / name.replace("zip", "shp"), [LAND], owner=["Sø"], cost=[1.234])
    if name == "a.zip":
        zipped(tmp_path / name, list(tmp_path.glob("a.*")))
    problem = load_with(tmp_path, site={"parcels": name})
    (parcel,) = problem.site.area.parcels
    assert (problem.site.crs, parcel.owner, parcel.cost) == ("EPSG:25832", "Sø", 1.234)
    assert parcel.shape.geometry.equals(LAND) and not problem.warnings


@pytest.mark.parametrize("name", ["a.kml", "a.kmz"])
def test_google_earth_gives_what_geojson_gives(name, tmp_path):
    zipped(tmp_path / "a.kmz", [write(tmp_path, "a.kml", KML)])
    site = load_with(tmp_path, site={"boundary": name, "built": name}).site
    write(tmp_path, "b.geojson", feature("Polygon", [square(9, 55, 0.01)]))
    assert site.area.geometry.equals(
        load_with(tmp_path, site={"boundary": "b.geojson"}).site.area.geometry
    )
    assert (site.built.id, site.built.x_m[0]) == (("T7",), pytest.approx(500_000))


def test_layers_are_named_or_sorted_by_init(tmp_path, monkeypatch):
    for layer, shape in {"lease": LAND, "exclusions": LAKE}.items():
        save(tmp_path / "a.gpkg", [shape], layer)
    with pytest.raises(wflo.InputError, match="layers 'lease', 'exclusions'; name one"):
        load_with(tmp_path, site={"boundary": "a.gpkg"})
    with pytest.raises(wflo.InputError, match="did you mean 'lease'"):
        load_with(tmp_path, site={"boundary": {"file": "a.gpkg", "layer": "leas"}})
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(main, ["init", "a.gpkg", "--out", "b.yaml"]).exit_code == 0
    assert wflo.load("b.yaml").site.area.geometry.area == LAND.area - LAKE.area


def test_a_line_takes_its_buffer_from_the_case_or_its_properties(tmp_path):
    land, road = save(tmp_path / "a.shp", [LAND]), save(tmp_path / "b.shp", [ROAD], buffer=[50])
    own = load_with(tmp_path, site={"boundary": land, "exclusions": road})
    assert own.site.area.geometry.area == pytest.approx(900_000, rel=1e-3)
    given = load_with(
        tmp_path, site={"boundary": land, "exclusions": {"file": road, "buffer_m": 20}}
    )
    assert given.site.area.geometry.area == pytest.approx(960_000, rel=1e-3)
    assert warned(given, "'buffer' is not used")


def test_missing_parts_and_packages_are_named(tmp_path, monkeypatch):
    site = {"boundary": save(tmp_path / "a.shp", [LAND])}
    (tmp_path / "a.prj").unlink()
    assert warned(load_with(tmp_path, site=site), "(no .prj), so it is read as metres")
    (tmp_path / "a.shx").unlink()
    with pytest.raises(wflo.InputError, match=r"a\.shx is missing"):
        load_with(tmp_path, site=site)
    for name in ("b.gpkg", "b.kml", "b.zip"):
        with pytest.raises(wflo.InputError, match=f"{name}: is not a"):
            load_with(tmp_path, site={"boundary": write(tmp_path, name, "<other/>").name})
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(wflo.InputError, match=r"pip install '\.\[gis\]'"):
        load_with(tmp_path, site=site)


def test_a_table_with_metres_and_degrees_suits_any_site(tmp_path):
    write(tmp_path, "edge.geojson", feature("Polygon", [square(9, 55, 0.01)]))
    for metres in ("500000,6094791.4", "3500074,6096778"):
        write(tmp_path, "a.csv", f"Easting,Northing,Lon,Lat\n{metres},9,55\n")
        problem = load_with(tmp_path, site={"boundary": "edge.geojson", "built": "a.csv"})
        assert problem.built.y_m[0] == pytest.approx(6094791.4, abs=0.1)
    assert noted(problem, "longitude and latitude are used")

import numpy as np
import pytest
import shapely

import wflo
from tests.files import collection, feature, load_with, noted, square, write

UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}


def land(folder, content, key="boundary", **site):
    return load_with(folder, site={key: {"file": write(folder, "a.geojson", content).name}, **site})


def test_longitude_and_latitude_are_projected(tmp_path):
    rings = [square(9, 55, 0.02)[::-1], square(9.005, 55.005, 0.01)]
    problem = land(tmp_path, feature("MultiPolygon", [rings, [square(9.03, 55, 0.01)]]))
    site = problem.site
    assert (site.crs, site.source_crs) == ("EPSG:32632", "EPSG:4326")
    assert site.area.geometry.bounds[:2] == pytest.approx((500_000, 6_094_791.4), abs=0.1)
    assert site.area.geometry.area == pytest.approx(4 * 639.9 * 1113.2, rel=2e-3)
    assert noted(problem, "UTM zone 32")


def test_an_unclosed_line_with_repeats_and_heights_is_a_boundary(tmp_path):
    line = [[500_000, 6e6, 12], [500_000, 6e6], [501_000, 6e6], [501_000, 6_001_000]]
    site = land(tmp_path, collection(feature("LineString", line), crs=UTM)).site
    assert (site.area.geometry.area, site.crs, site.source_crs) == (500_000, "EPSG:25832", None)


def test_parcels_take_owner_and_cost_from_properties(tmp_path):
    west = feature("Polygon", [square(0, 0, 500)], Owner="Ash", cost=1.234)
    east = feature("Polygon", [square(600, 0, 500)], Owner=12)
    parcels = land(tmp_path, collection(west, east), "parcels").site.area.parcels
    assert [(parcel.owner, parcel.cost) for parcel in parcels] == [("Ash", 1.234), ("12", 0)]


def test_roads_and_houses_need_a_buffer_and_then_keep_all_of_it(tmp_path):
    road = [[0, 500], [500, 500], [900, 130]]
    parts = [feature("Polygon", [square(0, 0, 1000)], kind="site")]
    parts += [feature("LineString", road, kind="avoid"), feature("Point", [0, 0], kind="avoid")]
    avoid = {"file": "a.geojson", "where": {"kind": "avoid"}}
    with pytest.raises(wflo.InputError, match="give buffer_m"):
        land(tmp_path, collection(*parts), exclusions=avoid)
    options = {"exclusions": avoid | {"buffer_m": 150}, "grid": {"step_m": 10}}
    site = land(tmp_path, collection(*parts), **options).site
    assert (
        150
        <= shapely.distance(shapely.LineString(road), shapely.points(site.x_m, site.y_m)).min()
        < 152
    )
    assert np.hypot(site.x_m, site.y_m).min() == 150


def test_metres_beside_degrees_need_a_named_system(tmp_path):
    boundary, built = feature("Polygon", [square(9, 55, 0.01)]), [[500_100, 6_094_900]]
    with pytest.raises(wflo.InputError, match=r"site\.crs"):
        land(tmp_path, boundary, built=built)
    site = land(tmp_path, boundary, built=built, crs="EPSG:25832").site
    assert site.area.contains(site.built.x_m, site.built.y_m).all()


def test_web_mercator_is_not_taken_for_metres(tmp_path):
    crs = {"type": "name", "properties": {"name": "EPSG:3857"}}
    site = land(tmp_path, collection(feature("Polygon", [square(1e6, 8.4e6, 2000)]), crs=crs)).site
    assert site.area.geometry.area == pytest.approx(1000**2, rel=0.01)


def test_small_metres_are_not_taken_for_degrees(tmp_path):
    with pytest.raises(wflo.InputError, match="if they are metres"):
        land(tmp_path, feature("Polygon", [square(0, 0, 80)]))

"""However a file is damaged, it loads or raises `InputError`, and nothing warns."""

import json
import random
import re

import pytest

import wflo
from tests.files import BASE, EVERY_KEY, EXAMPLE, PLANT, TURBINE, collection, feature, square, write
from wflo.instances.loading import load_layout

TRIALS = 120
JUNK = [
    *("", "0", "-1", "1e308", "1e-320", "1e14", "9" * 400, "nan", ".inf", "null", "true", "x", "é"),
    *("[]", "{}", "[[]]", "[1]", "[[1, 2], [3]]", '{"a": 1}', '""', '"\\u0000"', '"\\ud800"'),
    *("\n", "\0", '"', ",", ";", "\t", "#", "*a", "!include a", "1,234", "360", "0.0001", "<", "."),
]
PARCELS = collection(
    feature("MultiPolygon", [[square(9, 55, 0.01)]], owner="a", cost=1),
    feature("LineString", square(9.01, 55, 0.01), owner="b"),
    crs={"type": "name", "properties": {"name": "EPSG:4326"}},
)
FLORIS = {
    "hub_height": 90,
    "rotor_diameter": 100,
    "power_thrust_table": {"wind_speed": [3, 10], "power": [0, 0.4], "thrust": [1.1, 0.7]},
}
ROW = {"id": "a", "x_m": 0, "y_m": 1.5, "type": "A", "built": False}
WIND, TURBINES = (lambda file: {"wind": file}), (lambda file: {"turbines": [file]})
LAND = {"boundary": square(0, 0, 900)}
CORNERS = [(x, y) for x in (0, 900) for y in (0, 900)]
NEW_KEYS = BASE | {
    "turbines": [TURBINE | {"sound_power_db": [105], "cost": 9}],
    "wake": {"model": "turbopark", "superposition": "rss"},
    "wind": {
        "weibull": [[0, 0.4, 8, 2], [180, 0.6, 9, 2]],
        "smooth": True,
        "turbulence_intensity": 0.1,
    },
    "site": LAND | {"grid": {"step_m": 300, "angle_deg": 30}, "depth": [[*c, 20] for c in CORNERS]},
    "constraints": {
        "ellipse": {"along_d": 5, "across_d": 3, "direction_deg": 270},
        "noise": {"receptors": [[0, -500, 40, 4, "a"]], "ground": 0.5},
    },
    "economics": {
        "discount_rate": 0.05,
        "years": 20,
        "upkeep_per_kw_year": 9,
        "foundation": [[10, 1], [30, 2]],
        "cables": {"substations": [[0, 0]], "types": [[3, 100]]},
    },
}
GRIDDED = {"x": [0, 900], "y": [0, 900], "height": [50, 90], "wind_direction": [0, 180]} | {
    "sector_probability": {"data": [0.4, 0.6], "dims": ["wind_direction"]},
    "weibull_a": {"data": [[8, 9], [7, 8]], "dims": ["x", "y"], "units": "m/s"},
    "weibull_k": {"data": [2, 2.2], "dims": ["height"]},
}
WRG_ROW = "{:20.1f}{:10.1f}       0 70.0 8.00 2.000          300.0  2 400  80  200 600  90  200\n"
MAP, DEPTH = (
    (lambda file: {"wind": file, "site": LAND}),
    (lambda file: {"site": LAND | {"depth": file}}),
)
# A file's content, and how a case refers to it; or the function that loads it directly.
SAMPLES = {
    "every.yaml": (EVERY_KEY, wflo.load),
    "plant.yaml": (PLANT, wflo.load),
    "result.json": (json.dumps({"format": 1, "turbines": [ROW, ROW]}), load_layout),
    "points.geojson": (json.dumps(collection(feature("Point", [9, 55], id=1))), load_layout),
    "layout.csv": ("title\nid;lon;lat;hub\n-;deg;deg;m\na;9,5;55;80\nb;9,51;55;90\n", load_layout),
    "a.tab": ("t\n55 9 40\n2 1.0 0\n25 75\n1 1000 200\n2 0 800\n", WIND),
    "rose.csv": ("ws,wd,freq\n8,0,0.5\n9,180,0.5\n8,360,0.5\n", WIND),
    "weibull.csv": ("wd,A,k,f\n0,8,2,50\n180,9,2,50\n", WIND),
    "series.csv": ("time,ws,wd\n1,8,0\n2,-999,10\n3,9.5,359\n", WIND),
    "new.json": (json.dumps(NEW_KEYS), wflo.load),
    "matrix.csv": ("m/s,N,E,S,W\n0-5,10,10,10,10\n>5,15,15,15,15\nAll,25,25,25,25\n", WIND),
    "hours.csv": ("Hour,u80,v80\n1,8,0\n2,-3,1\n3,2,5\nSource: a mast\n", WIND),
    "a.wrg": ("2 2 0 0 900\n" + "".join(WRG_ROW.format(*c) for c in CORNERS), MAP),
    "grid.csv": ("x,y,wd,f,A,k\n" + "".join(f"{x},{y},0,1,8,2\n" for x, y in CORNERS), MAP),
    "gridded.json": (json.dumps({"wind_resource": GRIDDED}), MAP),
    "depth.xyz": ("".join(f"{x} {y} -20\n" for x, y in CORNERS), DEPTH),
    "plots.csv": (
        "x,y\n0,0\n900,0\n0,900\n\n990,0\n990,900\n1900,0\n",
        lambda file: {"site": {"boundary": file}},
    ),
    "a.wtg": ((EXAMPLE / "turbine.wtg").read_text(), TURBINES),
    "floris.yaml": (json.dumps(FLORIS), TURBINES),
    "curve.csv": (
        "v,P [kW],ct\n3,0,0.8\n12,2000,0.5\n",
        lambda file: {"turbines": TURBINE | {"curve": file}},
    ),
    "parcels.geojson": (json.dumps(PARCELS), lambda file: {"site": {"parcels": file}}),
    "parcels.csv": (
        "owner,x,y,cost\na,0,0,1\na,900,0,1\na,0,900,1\n",
        lambda file: {"site": {"parcels": file}},
    ),
}


def damaged(text, rng):
    """The text with a word, a bracketed group or a line replaced, or cut short."""
    for _ in range(rng.choice([1, 1, 2])):
        pattern = rng.choice([r"[\w.]+", r"[\d.]+", r"\[[^\[\]]*\]|\{[^{}]*\}", r".+\n", r"(?s)."])
        if spans := [match.span() for match in re.finditer(pattern, text)]:
            start, end = rng.choice(spans)
            text = text[:start] + (rng.choice(JUNK) + text[end:]) * (rng.random() > 0.03)
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_only_input_errors_are_raised(name, tmp_path):
    text, use = SAMPLES[name]
    read, path = use, write(tmp_path, name, text)
    if use not in (wflo.load, load_layout):
        read, path = wflo.load, write(tmp_path, "case.json", BASE | use({"file": name}))
    read(path)
    rng, refused = random.Random(name), 0
    for _ in range(TRIALS):
        write(tmp_path, name, damaged(text, rng))
        try:
            read(path)
        except wflo.InputError as error:
            assert str(error).startswith(str(tmp_path))
            refused += 1
    assert refused

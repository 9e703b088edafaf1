"""Small input files for the tests of readers and writers."""

import json
from pathlib import Path

import wflo

EXAMPLE = Path(__file__).parents[1] / "docs" / "example"
CURVE = {"speed_ms": [3, 12, 25], "power_kw": [0, 2000, 2000], "ct": 0.8}
TURBINE = {"name": "A", "diameter_m": 80, "hub_height_m": 70, "curve": CURVE}
BASE = {
    "format": 1,
    "turbines": [TURBINE],
    "wind": {"states": {"direction_deg": [270], "speed_ms": [8], "probability": [1]}},
    "wake": {"model": "jensen", "k": 0.05, "rotor": "centre"},
}

EVERY_KEY = """\
format: 1
name: every key
turbines:
  - name: 007
    diameter_m: 80
    hub_height_m: 70
    cost: 1e6
    curve: {speed_ms: [3, 12, 25], power_kw: [0, 2000, 2000], ct: [0.8, 0.7, 0.1]}
    sizing: {hub_height_m: [60, 100], radius_m: [30, 50], radius_per_height: [0.3, 0.7],
             cost_surface: [1, 2, 3, 4, 5, 6]}
  - {name: no, diameter_m: 40, hub_height_m: 60, curve: {coefficient: 0.3, ct: 0.88, rated_ms: 12}}
other_turbines:
  - name: old
    diameter_m: 50
    hub_height_m: 50
    curve: {rated_kw: 800, cut_in_ms: 4, rated_ms: 12, cut_out_ms: 25, ct: 0.8}
wind:
  weibull: {direction_deg: [0, 180], probability: [40, 60], scale_ms: [8, 9], shape: 2}
  shear: 0.14
  reference_height_m: 80
  direction_step_deg: 90
wake: {model: jensen, k: 0.06, rotor: overlap, expanded_radius: true, k_height_exponent: -0.1,
       thrust: local}
site:
  boundary:
    - x_m: [0, 1000, 1000, 0]
      y_m: [0, 0, 1000, 1000]
      holes: [[400, 400], [600, 400], [600, 600], [400, 600]]
    - {x_m: 2000, y_m: 500, radius_m: 250}
  exclusions: {x_m: 0, y_m: 0, radius_m: 100, buffer_m: 200}
  parcels:
    - {owner: Ash, cost: 5, x_m: [0, 500, 500, 0], y_m: [0, 0, 1000, 1000]}
    - {owner: Elm, x_m: [500, 1000, 1000, 500], y_m: [0, 0, 1000, 1000]}
  grid: {step_m: 250}
  owners: [{name: Ash, fee: 10}, {name: Elm, status: agreed}]
  built: {x_m: [-500], y_m: [0], type: old, id: [B1]}
  neighbours: [{x_m: -900, y_m: 0, type: 007, hub_height_m: 90}]
constraints:
  count: {min: 2, max: 5}
  min_spacing_m: 200
  budget: 9e6
  max_owners: 2
  zones: [{name: east, max: 1, x_m: 2000, y_m: 500, radius_m: 300}]
  forced: {x_m: [1000], y_m: [1000], type: 007}
  forbidden: [[750, 0]]
objective: {kind: profit, price_per_kwh: 0.05, years: 25, capacity_factor: 0.9, upkeep_share: 0.1}
"""

PLANT = """\
name: plant
site:
  boundaries:
    polygons: [{x: [0, 2000, 2000, 1000, 0], y: [0, 0, 2000, 600, 2000]}]
  exclusions:
    circle: {center: {x: 0, y: 0}, radius: 300}
  energy_resource:
    wind_resource:
      wind_direction: [0, 90, 180, 270]
      wind_speed: [6, 10]
      sector_probability: {data: [0.1, 0.2, 0.3, 0.4], dims: [wind_direction]}
      probability:
        data: [[0.5, 0.25, 0, 1], [0.5, 0.75, 1, 0]]
        dims: [wind_speed, wind_direction]
      turbulence_intensity: {data: 0.1, dims: []}
      shear: {alpha: 0.1, h_ref: 90}
  bathymetry: !include absent.nc
wind_farm:
  layouts: {coordinates: {x: [500, 1500, 1900], y: [100, 100, 900]}}
  turbines:
    name: W
    hub_height: 100
    rotor_diameter: 120
    performance:
      rated_power: 3e6
      cutin_wind_speed: 4
      rated_wind_speed: 12
      cutout_wind_speed: 25
      Ct_curve: {Ct_values: [0.8, 0.8, 0.1], Ct_wind_speeds: [4, 9.5, 25]}
attributes:
  analysis:
    wind_deficit_model: {name: Jensen, wake_expansion_coefficient: {k_a: 0.01, k_b: 0.4}}
"""


def write(folder, name, content):
    """Save text, bytes or JSON data, and return the path."""
    if not isinstance(content, str | bytes):
        content = json.dumps(content)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def load_with(folder, **sections):
    """Load a minimal case with some sections replaced."""
    return wflo.load(write(folder, "case.yaml", BASE | sections))


def noted(problem, text):
    """Whether any of the problem's notes holds the text."""
    return any(text in note for note in problem.notes)


def warned(problem, text):
    """Whether any of the problem's warnings holds the text."""
    return any(text in warning for warning in problem.warnings)


def feature(kind, coordinates, /, **properties):
    """A GeoJSON feature."""
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    """A GeoJSON feature collection."""
    return {"type": "FeatureCollection", "features": features, **members}


def square(x, y, side):
    """A closed ring."""
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]

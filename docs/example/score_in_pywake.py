"""Score a layout with PyWake: python score_in_pywake.py results/layout.csv"""

import csv
import sys

import numpy as np
import xarray as xr
from py_wake import NOJ
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.site import XRSite
from py_wake.wind_turbines import WindTurbines

import wflo

with open(sys.argv[1], newline="") as file:
    x, y = np.array([(row["x_m"], row["y_m"]) for row in csv.DictReader(file)], dtype=float).T

# PyWake gives each turbine's power by direction and speed; wflo, how often each turbine sees those.
problem = wflo.load("case.yaml", thrust="local")
directions, row = np.unique(problem.wind.direction_deg, return_inverse=True)
speeds, column = np.unique(problem.wind.speed_ms, return_inverse=True)
probability = problem.wind.probability_at(x, y, problem.turbines[0].hub_height_m)

site = XRSite(xr.Dataset({"P": 1.0, "TI": 0.1}))
model = NOJ(site, WindTurbines.from_WAsP_wtg("turbine.wtg"), k=problem.wake.k, ct2a=ct2a_mom1d)
watts = model(x, y, wd=directions, ws=speeds).Power.values[:, row, column]
print(f"PyWake: {(watts.T * probability).sum() * 8760 / 1e9:.3f} GWh a year")
print(f"wflo:   {wflo.evaluate(problem, wflo.Layout(x, y)).aep_gwh:.3f} GWh a year")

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

# The same wind states, as a table of probability by direction and speed.
problem = wflo.load("case.yaml")
directions, row = np.unique(problem.wind.direction_deg, return_inverse=True)
speeds, column = np.unique(problem.wind.speed_ms, return_inverse=True)
probability = np.zeros((len(directions), len(speeds)))
np.add.at(probability, (row, column), problem.wind.probability)

site = XRSite(xr.Dataset({"P": 1.0, "TI": 0.1}))
model = NOJ(site, WindTurbines.from_WAsP_wtg("turbine.wtg"), k=problem.wake.k, ct2a=ct2a_mom1d)
watts = model(x, y, wd=directions, ws=speeds).Power.sum("wt").values
print(f"PyWake: {(watts * probability).sum() * 8760 / 1e9:.3f} GWh a year")
print(f"wflo:   {wflo.evaluate(problem, wflo.Layout(x, y)).aep_gwh:.3f} GWh a year")

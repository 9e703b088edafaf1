format: 1
name: rowp740-lcoe
turbines:
  - {name: IEA 10 MW, diameter_m: 198, hub_height_m: 119, cost: 40600000, curve: {file: rowp740-turbine.csv}}
wind:
  weibull: {file: rowp740-wind.csv}
  direction_step_deg: 1
wake: {model: jensen, k: 0.05, rotor: centre}
site:
  crs: EPSG:25831
  boundary: {file: rowp740-boundary.csv}
  positions: anywhere
  depth: {file: rowp740-bathymetry.csv}
constraints: {count: 74, min_spacing_m: 396}
economics:
  currency: EUR
  discount_rate: 0.0661
  years: 25
  upkeep_per_kw_year: 125
  price_per_mwh: 130
  foundation:
    depth_m: [15, 20, 25, 30, 35, 40, 45]
    cost: [4300000, 5200000, 6167000, 7200000, 8300000, 9467000, 10700000]
  cables:
    substations: {x_m: 497620.7, y_m: 5730622}
    types: {turbines: [3, 5, 7], cost_per_m: [369, 429, 737]}
objective: lcoe

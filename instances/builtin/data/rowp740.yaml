format: 1
name: rowp740
turbines:
  - name: IEA 10 MW
    diameter_m: 198
    hub_height_m: 119
    curve: {file: rowp740-turbine.csv}
wind:
  weibull: {file: rowp740-wind.csv}
  direction_step_deg: 1
wake: {model: jensen, k: 0.05, rotor: centre}
site:
  crs: EPSG:25831
  boundary: {file: rowp740-boundary.csv}
  positions: candidates
  grid: {step_m: 396}
constraints: {count: 74, min_spacing_m: 396}
objective: energy

format: 1
name: every key
turbines:
  - name: table
    diameter_m: 80
    hub_height_m: 70
    cost: 1000000
    curve: {speed_ms: [3, 8, 13, 25], power_kw: [0, 700, 2000, 2000], ct: [0.8, 0.8, 0.4, 0.05]}
    sizing:
      hub_height_m: [60, 90]
      radius_m: [35, 45]
      radius_per_height: [0.4, 0.7]
      cost_surface: [300000, 0, 10000, 0, 0, 0]
  - {name: wtg, file: turbine.wtg, air_density_kgm3: 1.225, cost: 1900000}
other_turbines:
  - name: rated
    diameter_m: 60
    hub_height_m: 60
    curve: {rated_kw: 1000, cut_in_ms: 3, rated_ms: 12, cut_out_ms: 25, ct: 0.8}
  - name: cube
    diameter_m: 40
    hub_height_m: 60
    curve: {coefficient: 0.3, ct: 0.88, cut_in_ms: 2, rated_ms: 13, cut_out_ms: 20, origin_ms: 1}
wind:
  weibull:
    direction_deg: [0, 90, 180, 270]
    probability: [0.15, 0.2, 0.25, 0.3]
    scale_ms: [7, 7.5, 8.5, 9.5]
    shape: 2.1
  shear: 0.1
  reference_height_m: 80
  direction_step_deg: 90
  sector_width_deg: 90
  normalise: true
wake: {model: jensen, k: 0.075, rotor: overlap, expanded_radius: false, k_height_exponent: 0.01, thrust: free}
site:
  crs: EPSG:25832
  boundary:
    x_m: [500000, 500900, 500900, 500000]
    y_m: [6000000, 6000000, 6000600, 6000600]
    holes: [{x_m: [500580, 500620, 500600], y_m: [6000280, 6000280, 6000320]}]
  exclusions: [{x_m: 500300, y_m: 6000300, radius_m: 40, buffer_m: 10}]
  parcels:
    - {owner: west, cost: 1000, x_m: [500000, 500450, 500450, 500000], y_m: [6000000, 6000000, 6000600, 6000600]}
    - {owner: east, cost: 3000, x_m: [500450, 500800, 500800, 500450], y_m: [6000000, 6000000, 6000600, 6000600]}
    - {owner: edge, x_m: [500800, 500900, 500900, 500800], y_m: [6000000, 6000000, 6000100, 6000100]}
  grid: {step_m: 300}
  owners: {name: [west, east, edge], fee: [500, 800, 0], status: [agreed, open, refused]}
  built: {x_m: [499600], y_m: [6000300], type: [rated], id: [old], hub_height_m: [65], diameter_m: [60]}
  neighbours: {file: neighbours.csv, columns: {x_m: Rechts, y_m: Hoch}}
constraints:
  count: {min: 2, max: 3}
  min_spacing_m: 320
  budget: 5000000
  max_owners: 2
  zones: [{name: north, min: 1, max: 2, x_m: [499990, 500910, 500910, 499990], y_m: [6000500, 6000500, 6000610, 6000610]}]
  forced: {x_m: [500000], y_m: [6000000], type: [table]}
  forbidden: {x_m: [500900], y_m: [6000600]}
objective: {kind: profit, price_per_kwh: 0.08, years: 20, capacity_factor: 0.95, upkeep_share: 0.1}

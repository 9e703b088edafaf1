format: 1
name: ridge
turbines:
  - name: V80
    diameter_m: 80
    hub_height_m: 70
    sound_power_db: [85, 92, 97, 99.5, 99, 96, 90, 78]
    curve:
      speed_ms: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
      power_kw: [0, 66.6, 154, 282, 460, 696, 996, 1341, 1661, 1866, 1958, 1988, 1997, 1999, 2000, 2000, 2000, 2000, 2000, 2000, 2000, 2000, 2000]
      ct: [0, 0.818, 0.806, 0.804, 0.805, 0.806, 0.807, 0.793, 0.739, 0.709, 0.409, 0.314, 0.249, 0.202, 0.167, 0.14, 0.119, 0.102, 0.088, 0.077, 0.067, 0.06, 0.053]
wind: {file: ridge.wrg}
wake: {model: jensen, k: 0.075, rotor: overlap}
site:
  boundary: {x_m: [262878, 264778, 264778, 262878], y_m: [6504714, 6504714, 6506614, 6506614]}
  positions: candidates
  grid: {step_m: 100}
constraints:
  count: 12
  ellipse: {along_d: 5, across_d: 3, direction_deg: 270}
  noise:
    receptors: {name: [west, south, east], x_m: [263330, 264560, 264730], y_m: [6505520, 6505030, 6506080], height_m: 4, limit_db: 43}
    ground: 0.5
objective: energy

format: 1
name: the other keys
turbines: [{file: turbine.wtg}]
wind:
  states: {direction_deg: [270, 200], speed_ms: [9, 12], probability: [0.6, 0.3]}
wake: {model: riso, k: 0.07, max_angle_deg: 20}
site:
  points:
    - {x_m: 0, y_m: 0, cost: 1, owner: a, id: p1}
    - {x_m: 400, y_m: 0, cost: 2, owner: a, id: p2}
    - {x_m: 800, y_m: 50, cost: 1, owner: b, id: p3}
    - {x_m: 400, y_m: 400, cost: 3, owner: b, id: p4}
constraints: {count: 3}
objective: cost_of_energy

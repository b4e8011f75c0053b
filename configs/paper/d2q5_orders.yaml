description: Figures 11 to 15. The scalar method in 2D, with four orders of tangential correction.
scheme:
  type: d2q5
  omega: 1.99
  velocity: [1, 0.1]
  lattice_velocity: 11/5
  symmetric: [1/2, 1/2]
mesh: {x: [-3, 3], y: [-2, 2], points: 300}
time: {steps: 880}
initial: {u: "bump(hypot(x, y))"}
boundary: {type: transparent, method: scalar}
output: {every: 110, moments: [u]}
sweep:
  boundary.order: [[0, 0], [1, 1], [2, 2], [2, 1]]  # [2, 2] is unstable, and warns

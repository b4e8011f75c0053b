description: A pulse leaves a rectangle, with the exact boundary on all four sides.
scheme:
  type: d2q5
  omega: 1.99
  velocity: [1, 0.1]
  lattice_velocity: 11/5
  symmetric: [1/2, 1/2]
mesh: {x: [-3, 3], y: [-2, 2], points: 300}
time: {steps: 880}
initial: {u: "bump(hypot(x, y))"}
boundary: transparent
output: {moments: [u]}

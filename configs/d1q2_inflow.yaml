description: A pulse enters on the left, where the waves that come back still leave.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-1, 3], points: 667}
time: {final: 15}
boundary:
  left: {type: transparent, inflow: {u: "bump(3 - t)"}}
  right: extrapolation  # reflects on purpose

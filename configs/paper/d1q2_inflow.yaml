description: Figure 6. A pulse enters through a transparent side, and its echo leaves there.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-1, 3], points: 667}
time: {final: 15}
boundary:
  left: {type: transparent, method: scalar, inflow: {u: "bump(3 - t)"}}
  right: extrapolation  # reflects on purpose
output: {every: 3, moments: [u]}  # an odd stride sees even and odd steps
sweep:
  scheme.omega: [1.96, 1.99, 2]

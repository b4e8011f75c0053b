description: Figure 5. Transparent, truncated and kinetic boundaries for D1Q2.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 14}
initial: {u: "bump(x)"}
output: {every: 3, moments: [u]}  # an odd stride sees even and odd steps
sweep:
  scheme.omega: [1.96, 1.99, 2]  # at 2 the coefficients decay too slowly to be cut, and lbmbc warns
  boundary:
    - {type: transparent, method: scalar}
    - {type: transparent, method: scalar, memory: truncated, tolerance: 1e-4}
    - {left: dirichlet, right: extrapolation}

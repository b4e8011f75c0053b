description: Twelve cases, of three relaxation rates and four boundaries.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 12}
initial: {u: "bump(x)"}
output: {moments: [u]}
sweep:
  scheme.omega: [1.5, 1.99, 2]
  boundary: [transparent, dirichlet, extrapolation, sponge]

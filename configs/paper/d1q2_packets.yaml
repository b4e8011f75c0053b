description: Figure 19. Four packets, each at twice the frequency of the last, meet three boundaries.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 14}
initial:
  u: >-
    bump(x + 1.8)*cos(5*pi*(x + 1.8)) + bump(x + 0.6)*cos(10*pi*(x + 0.6))
    + bump(x - 0.6)*cos(20*pi*(x - 0.6)) + bump(x - 1.8)*cos(40*pi*(x - 1.8))
output: {every: 3, moments: [u]}  # an odd stride sees even and odd steps
sweep:
  scheme.omega: [1.96, 1.99, 2]  # at 2 the coefficients decay too slowly to be cut, and lbmbc warns
  boundary:
    - {type: transparent, method: scalar}
    - {type: transparent, method: scalar, memory: truncated, tolerance: 1e-4}
    - {left: dirichlet, right: extrapolation}

description: Figure 17. Non-linear shallow water, with the boundary of its linearization.
scheme:
  type: d1q3_shallow_water
  omega: 1.99
  height: 1
  velocity: 1/2
  gravity: 1
  lattice_velocity: 2
  linearized: false
mesh: {x: [-3, 3], points: 1000}
time: {final: 10}
initial:  # non-linear: the whole value
  h: "1 + 1e-3*exp(-100*x**2)"
  hu: "(1 + 1e-3*exp(-100*x**2))/2"
boundary: {type: transparent, method: scalar}
output: {every: 3, moments: [hu]}  # an odd stride sees even and odd steps
sweep:
  scheme.omega: [1.5, 1.9, 1.99]

description: Non-linear shallow water, which reflects as the square of the amplitude.
scheme:
  type: d1q3_shallow_water
  omega: 1.99
  height: 1
  velocity: 1/2
  gravity: 1
  lattice_velocity: 2
  linearized: false
mesh: {x: [-3, 3], points: 1000}
time: {steps: 2600}
initial:  # non-linear: the whole value
  h: "1 + 1e-3*exp(-100*x**2)"
  hu: "(1 + 1e-3*exp(-100*x**2))/2"
boundary: transparent

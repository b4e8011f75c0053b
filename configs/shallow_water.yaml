description: A hump of water splits into two waves, in a linearized subsonic stream.
scheme:
  type: d1q3_shallow_water
  omega: 1.99
  height: 1
  velocity: 1/2
  gravity: 1
  lattice_velocity: 2
mesh: {x: [-3, 3], points: 1000}
time: {steps: 2600}
initial: {h: "bump(2*x)"}  # linearized: the disturbance alone
boundary: transparent

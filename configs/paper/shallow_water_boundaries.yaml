description: Figure 16. Three boundaries for linearized shallow water on D1Q3.
scheme:
  type: d1q3_shallow_water
  omega: 1.99
  height: 1
  velocity: 1/2
  gravity: 1
  lattice_velocity: 2
mesh: {x: [-3, 3], points: 1000}
time: {final: 10}
initial: {h: "bump(2*x)"}  # linearized: the disturbance alone
output: {every: 3, moments: [hu]}  # an odd stride sees even and odd steps
sweep:
  scheme.omega: [1.5, 1.99, 2]
  boundary: [{type: transparent, method: scalar}, anti_bounce_back, extrapolation]

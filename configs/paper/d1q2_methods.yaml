description: Figures 3 and 4. The systemic and the scalar method, where nothing is damped.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 10}
initial: {u: "bump(x)"}
boundary: {type: transparent, method: scalar}
output: {every: 1}  # figure 4 shows single steps
sweep:
  boundary.method: [systemic, scalar]

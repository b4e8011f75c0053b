description: 100,000 steps at constant cost, with a sum of exponentials in place of the history.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {steps: 100000}
initial: {u: "bump(x)"}
boundary: {type: transparent, memory: exponentials, tolerance: 1e-8}

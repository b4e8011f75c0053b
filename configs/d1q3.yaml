description: The fourth-order scheme, whose two spurious waves are never damped.
scheme: {type: d1q3, velocity: 1, lattice_velocity: 4}
mesh: {x: [-3, 3], points: 1000}
time: {steps: 6000}
initial: {u: "bump(x)"}
boundary: transparent

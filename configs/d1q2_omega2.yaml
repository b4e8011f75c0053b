description: A smooth pulse leaves the domain without a trace.
scheme: {type: d1q2, omega: 2, velocity: 1, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 10}
initial: {u: "bump(x)"}
boundary: transparent

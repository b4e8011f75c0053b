description: Figure 18. Supersonic linearized shallow water on the vectorial D1Q2.
scheme:
  type: d1q2_vectorial
  omega: 2
  height: 1
  velocity: 3/2
  gravity: 1
  lattice_velocity: 3
mesh: {x: [-3, 3], points: 300}
time: {final: 10}
initial: {u1: "bump(2*x)"}
boundary: {type: transparent, method: scalar}
output: {every: 1, moments: [u1]}
sweep:
  scheme.omega: [1.5, 1.95, 2]

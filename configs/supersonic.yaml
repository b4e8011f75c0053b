description: Supersonic shallow water on the vectorial scheme, where both waves run to the right.
scheme:
  type: d1q2_vectorial
  omega: 1.99
  height: 1
  velocity: 3/2
  gravity: 1
  lattice_velocity: 3
mesh: {x: [-3, 3], points: 300}
time: {final: 10}
initial: {u1: "bump(2*x)"}
boundary: transparent

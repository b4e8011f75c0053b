description: Linearized Euler in density, velocity and pressure, with an entropy and two sound waves.
scheme:
  type: d1q2_vectorial
  omega: 1.9
  lattice_velocity: 2
  jacobian:
    - [0.4, 1, 0]
    - [0, 0.4, 1]
    - [0, 1.4, 0.4]
mesh: {x: [-3, 3], points: 600}
time: {final: 12}
initial: {u1: "bump(2*x)", u3: "bump(2*x)/2"}
boundary: transparent

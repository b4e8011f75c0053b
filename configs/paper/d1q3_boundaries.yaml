description: Figure 9. Transparent and kinetic boundaries for the fourth-order D1Q3.
scheme: {type: d1q3, velocity: 1, lattice_velocity: 4}
mesh: {x: [-3, 3], points: 1000}
time: {final: 9}
initial: {u: "bump(x)"}
output: {every: 5}  # an odd stride sees even and odd steps
sweep:
  boundary:
    - {type: transparent, method: scalar}
    - {left: dirichlet, right: extrapolation}

description: Figure 2. D1Q2 at rates on both sides of the one where its two symbols meet.
scheme: {type: d1q2, omega: 2, courant: 5/6, lattice_velocity: 6/5}
mesh: {x: [-3, 3], points: 1000}
time: {final: 5}
initial: {u: "bump(x)"}
sweep:  # the figure needs the scheme alone; the symbols meet at 2(1 − √(1 − C²))/C²
  scheme.omega: [0.5, 1, 1.25, 72/25*(1 - sqrt(11/36)), 1.33, 1.5, 1.8, 2]

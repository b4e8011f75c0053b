description: Figure 10. D2Q5 at six pairs of Courant numbers, with the default Sx and Sy.
scheme: {type: d2q5, omega: 1.5, courant: [0.1, 0.1]}
mesh: {x: [-3, 3], y: [-2, 2], points: 120}
time: {steps: 200}
initial: {u: "bump(hypot(x, y))"}
output: {moments: [u]}
sweep:  # the figure needs the scheme alone, and is the same for every 0 < omega < 2
  scheme.courant: [[0.1, 0.1], [0.25, 0.25], [0.45, 0.45], [0.5, 0], [0.5, 0.25], [0.25, 0.65]]

description: Figure 20 (ours). A pulse leaves through a corner, with approximate and exact boundaries.
scheme: {type: d2q5, omega: 1.99, courant: [0.3, 0.2], symmetric: [1/2, 1/2]}
mesh: {x: [-3, 3], y: [-2, 2], points: 240}
time: {steps: 640}
initial: {u: "bump(hypot(x, y))"}
output: {every: 20, moments: [u]}
sweep:
  boundary:
    - unbounded  # the reference comes first
    - {type: transparent, method: scalar, order: [0, 0]}
    - {type: transparent, method: scalar, order: [2, 1]}
    - transparent

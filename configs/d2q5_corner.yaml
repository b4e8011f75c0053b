description: A pulse aimed at a corner, where conditions made for a half-plane fail.
scheme: {type: d2q5, omega: 1.99, courant: [0.3, 0.2], symmetric: [1/2, 1/2]}
mesh: {x: [-3, 3], y: [-2, 2], points: 300}
time: {steps: 880}
initial: {u: "bump(hypot(x, y))"}
boundary: transparent
output: {moments: [u]}

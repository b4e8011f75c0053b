description: A weak non-linear pulse in a periodic channel, open at both ends.
scheme: {type: d2q9, omega: 1.8, courant: [0.1, 0], linearized: false}
mesh: {x: [-3, 3], y: [-1, 1], points: 239}
time: {steps: 600}
initial: {rho: "1 + 1e-3*bump(2*hypot(x, y))"}
boundary: {left: transparent, right: transparent, bottom: periodic, top: periodic}
output: {moments: [rho, jx, jy]}

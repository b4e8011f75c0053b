description: An acoustic pulse in an oblique mean flow.
scheme: {type: d2q9, omega: 1.8, courant: [0.1, 0.05]}
mesh: {x: [-3, 3], y: [-2, 2], points: 180}
time: {steps: 400}
initial: {rho: "bump(2*hypot(x, y))"}
boundary: transparent
output: {moments: [rho, jx, jy]}

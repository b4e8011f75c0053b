description: A laminar jet from a slot into still fluid. Downstream it takes Bickley's profile.
define:
  Re: 100    # of the slot's mean speed and its height
  U: 0.08
  d: 6       # nodes across the slot
scheme: {type: d2q9, tau: 0.5 + 3*U*d/Re, linearized: false}
mesh: {nodes: [30*d, 12*d], origin: [0.5, 0.5 - 6*d]}
time: {final: 240*d/U}
boundary:
  left: {type: wall, velocity: ["(1 - exp(-t/200))*max(0, 1.5*U*(1 - (2*y/d)^2))", 0]}
  right: layer
  bottom: layer
  top: layer
output: {moments: [jx, jy, rho]}

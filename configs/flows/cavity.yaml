description: The tone of a cavity under a boundary layer, near Rossiter's second mode
# It sounds at f·L/U = 0.90, where Rossiter's formula gives 0.87. With theta = L/53 the tone dies.
define:
  U: 0.15
  D: 30
  L: 2*D
  theta: L/80  # the momentum thickness at the inlet
  profile: U*tanh(max(y, 0)/(3.26*theta))
scheme: {type: d2q9, tau: 0.5 + 3*U*theta/56.8, collision: regularized, velocity: [U, 0], linearized: false}
mesh: {nodes: [10*D, 4*D], origin: [0.5 - 2*D, 0.5 - D]}
time: {final: 500*L}
obstacles: {ground: "max(y, min(x, L - x))"}
outside: {jx: profile}
probes: {corner: [0.95*L, -0.1*D]}
boundary: {left: {type: wall, velocity: [profile, 0]}, right: layer, top: layer, bottom: wall}
output: {moments: [rho, jx, jy]}

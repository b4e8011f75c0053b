description: A pulse meets the open end of a plane duct, which sends back |R| = exp(-ka) of each wave.
define:
  a: 24      # nodes from the duct's axis to each of its walls, which end at x = 0
  pulse: 1e-4*exp(-((x + 11*a)/a)^2)*(abs(y) < a)
scheme: {type: d2q9, tau: 0.5002}
mesh: {nodes: [18*a, 4*a], origin: [0.5 - 15*a, 0.5 - 2*a]}
time: {final: 120*a}
initial: {rho: pulse, jx: pulse/sqrt(3)}
obstacles: {walls: "max(x, abs(abs(y) - a - 0.5) - 0.5)"}    # they come in through the left side
probes: {across: {from: [-6*a, 0.5 - a], to: [-6*a, a - 0.5], points: 2*a}}
boundary: layer
output: {moments: [rho]}

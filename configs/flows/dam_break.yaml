description: A dam breaks. Once both waves have left, the depth is Stoker's 1.4538 everywhere.
define:
  high: 2    # the depth behind the dam; before it, the depth is 1
scheme: {type: d1q3_shallow_water, omega: 1.4, height: 1, velocity: 0, gravity: 1, lattice_velocity: 3, linearized: false}
mesh: {nodes: [200], spacing: 0.01, origin: -0.995}
time: {final: 3}
initial: {h: "where(x < 0, high, 1)"}
outside: initial    # each side keeps its own depth beyond it
boundary: layer

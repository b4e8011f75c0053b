description: An inlet with a parabolic profile feeds a channel.
define:
  N: 20      # nodes across the channel, whose walls are at y = 0 and y = N
  U: 0.01    # the speed on the axis
  nu: 0.05
scheme: {type: d2q9, tau: 0.5 + 3*nu, linearized: false}
mesh: {nodes: [3*N, N], origin: 0.5}
time: {final: N^2/nu}
boundary:
  left: {type: wall, velocity: [4*U*y*(N - y)/N^2, 0]}
  right: layer
  bottom: wall
  top: wall
output: {moments: [rho, jx, jy]}

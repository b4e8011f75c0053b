description: A rule of your own at the outlet, here second-order extrapolation, and its error.
define: {N: 120}  # cells
# The viscosity falls with the square of the mesh size, so the scheme is of second order.
scheme: {type: d1q2, omega: 2 - 2/N, courant: 1/2}
mesh: {x: [-3, 3], points: N - 1}
time: {final: 6}
initial: {u: "bump(x/3)"}
exact: {u: "bump((x - t/2)/3)"}
boundary:
  left: transparent
  right:
    type: custom
    name: second order
    entering: {1: "2*f(1, 0) - f(1, 1)"}

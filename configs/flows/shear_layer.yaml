description: Two thin shear layers roll up at Re 30,000, on a mesh too coarse for BGK.
define:
  N: 128
  U: 0.1
  Re: 30000
scheme: {type: d2q9, collision: regularized, tau: 0.5 + 3*U*N/Re, linearized: false}
mesh: {nodes: [N, N], origin: 0.5}
time: {final: 2*N/U}
initial:
  jx: U*tanh(80*(1/4 - abs(y/N - 1/2)))
  jy: 0.05*U*sin(2*pi*(x/N + 1/4))
boundary: periodic
output: {moments: [rho, jx, jy]}

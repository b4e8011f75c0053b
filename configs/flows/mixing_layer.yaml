description: A small push makes a mixing layer roll up. Its waves travel at the mean speed U.
define:
  U: 0.1          # the mean of the two streams
  half: U/2       # half of their difference
  thick: 4        # the profile is U + half*tanh(y/thick)
  period: 560     # of the push, so the wavelength is 56
  push: 6e-4
scheme: {type: d2q9, omega: 1.9, velocity: [U, 0], linearized: false}
mesh: {nodes: [160, 64], origin: [0, -31.5]}
time: {steps: 5000}
outside: {jx: U + half*tanh(y/thick)}    # and the field starts so too
sources: {jy: push*sin(2*pi*t/period)*exp(-((x - 16)^2 + y^2)/16)}
boundary: layer
output: {every: 200, moments: [jy, jx, rho]}

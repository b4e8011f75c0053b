description: A cylinder sings at Re = 150 and Mach 0.2, and its tone spreads in two lobes.
define:
  Re: 150
  U: 0.2/sqrt(3)        # the free stream, in cells a step
  D: 12                 # nodes across the cylinder
  R: 36                 # from the cylinder to each edge, in diameters; the wavelength is 27
  period: D/(0.183*U)   # of the shedding, about
scheme: {type: d2q9, tau: 0.5 + 3*U*D/Re, velocity: [U, 0], linearized: false}
mesh: {nodes: [2*R*D, 2*R*D], origin: 0.5 - R*D}
time: {final: 17*period}
# A sideways kick behind the cylinder, without which the wake would long stay symmetric.
initial: {jy: "U/2*exp(-((x - 1.5*D)^2 + y^2)/D^2)"}
obstacles: {cylinder: "hypot(x, y) - D/2"}
probes:
  far: {circle: [0, 0], radius: (R - 1)*D, points: 144}
  ray: {from: [0, R*D/2], to: [0, (R - 1)*D], points: 18}
statistics: {last: 4*period}
boundary: layer
output: {moments: [rho], every: 1000*D}   # the first field and the last

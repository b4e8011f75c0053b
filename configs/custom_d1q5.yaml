description: A scheme of your own, here with speeds up to 2 and unequal rates.
scheme:
  type: custom
  parameters: {C: 1/2, T: 3/4}  # the mean and the variance of the equilibrium velocities
  velocities: [0, 1, -1, 2, -2]
  moments:
    u: [1, 1, 1, 1, 1]
    v: [0, 1, -1, 2, -2]
    w: [0, 1, 1, 4, 4]
    p: [0, 1, -1, 8, -8]
    r: [0, 1, 1, 16, 16]
  relaxation: {v: 1.6, w: 1.4, p: 1.5, r: 1.3}
  equilibrium:
    v: "C*u"
    w: "(C**2 + T)*u"
    p: "(C**3 + 3*C*T)*u"
    r: "(C**4 + 6*C**2*T + 3*T**2)*u"
mesh: {x: [-3, 3], points: 600}
time: {steps: 2000}
initial: {u: "bump(x)"}
boundary: transparent

description: Figure 8. The coefficients of the fourth-order D1Q3 at three Courant numbers.
scheme: {type: d1q3, courant: 1/4}
mesh: {x: [-3, 3], points: 1000}
time: {steps: 400}  # and so the number of coefficients
initial: {u: "bump(x)"}
boundary: {type: transparent, method: scalar}
sweep:
  scheme.courant: [0.1, 0.25, 0.45]

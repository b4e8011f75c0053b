description: Zou and He's pressure outlet as a custom side, at the end of a channel.
define: {U: 0.05, H: 16, R: 1}  # R is the density at the outlet
scheme: {type: d2q9, tau: 0.8, linearized: false}
mesh: {nodes: [48, H], origin: 0.5}
time: {steps: 4000}
boundary:
  left: {type: wall, velocity: ["4*U*y*(H - y)/H^2", 0]}
  right:
    type: custom
    name: Zou and He
    entering:
      # Bounce back what is not at equilibrium. The last bracket is the momentum that leaves, and
      # the middle term takes away the momentum along the side.
      all: >-
        arriving(opposite) - cy*(arriving(2) - arriving(4))/2 - where(cy, 1/6, 2/3)*(
        arriving(0) + arriving(2) + arriving(4) + 2*(arriving(1) + arriving(5) + arriving(8)) - R)
  bottom: wall
  top: wall

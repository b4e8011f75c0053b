description: Sod's shock tube. Once the shock and the contact have left, the density is 0.4263.
scheme:
  type: custom    # two populations for each of Euler's equations, with gamma = 1.4
  lattice_velocity: 3
  velocities: [1, -1, 1, -1, 1, -1]
  moments:
    rho: [1, 1, 0, 0, 0, 0]
    j: [0, 0, 1, 1, 0, 0]
    E: [0, 0, 0, 0, 1, 1]
    rho_flux: [3, -3, 0, 0, 0, 0]
    j_flux: [0, 0, 3, -3, 0, 0]
    E_flux: [0, 0, 0, 0, 3, -3]
  relaxation: {rho_flux: 1.4, j_flux: 1.4, E_flux: 1.4}
  equilibrium:
    rho_flux: j
    j_flux: 0.8*j^2/rho + 0.4*E
    E_flux: (1.4*E - 0.2*j^2/rho)*j/rho
  reference: {rho: 1, E: 2.5}
mesh: {nodes: [200], spacing: 0.005, origin: -0.4975}
time: {final: 2}
initial: {rho: "where(x < 0, 1, 0.125)", E: "where(x < 0, 2.5, 0.25)"}
outside: initial
boundary: layer
output: {moments: [rho, j, E]}

"""What enters the lattice at an edge.

The lattice holds populations after the collision, as deviations from the reference state.
Before each step a boundary fills the ghost nodes that the streaming is about to pull from.
A ghost that nothing fills is zero, which is the kinetic Dirichlet condition.
"""

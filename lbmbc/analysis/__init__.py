"""What a scheme does to waves on the unbounded lattice: symbols, stability, order, speeds."""

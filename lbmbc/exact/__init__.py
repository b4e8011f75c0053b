"""From a scheme to the coefficients of its boundaries, their asymptotics and compression."""

"""The grid, the time loop and its backends. Nothing here knows of YAML, HDF5 or a terminal."""

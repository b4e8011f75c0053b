"""Names for the array types in signatures."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""float64, or complex128 where Fourier modes are involved. A lattice has its own `Precision`."""

Precision = Literal["float64", "float32"]

Indices = NDArray[np.intp]

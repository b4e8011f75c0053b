"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""float64, or complex128 where Fourier modes are involved."""

Indices = NDArray[np.intp]

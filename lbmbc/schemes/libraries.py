"""The library that some arrays belong to: numpy, torch, JAX, or another with the array API."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Library(NamedTuple):
    """A namespace of the array API, with the precision and the device in which to compute.

    The default converts nothing. It serves for numpy's doubles, and for the symbolic values of
    a backend, which answer to numpy's functions.

    >>> library = Library.of([0.5, np.ones(3, dtype=np.float32)])
    >>> library.product(np.array([[1.0, 2, 3]]), library.array([1, 1, 1]))
    array([6.], dtype=float32)
    """

    xp: Any = np
    dtype: Any = None
    device: Any = None

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Library":
        """That of the arrays among `values`. Numbers and numpy's arrays follow any other kind."""
        arrays = [value for value in values if not isinstance(value, (float, int))]
        if foreign := [array for array in arrays if _is_foreign(array)]:
            xp = _namespace(foreign[0])
            reals = [array for array in foreign if xp.isdtype(array.dtype, "real floating")]
            dtype = xp.result_type(*reals) if reals else xp.asarray(1.0).dtype
            # JAX moves a constant to where it is used, which may be several devices.
            return cls(xp, dtype, None if "jax" in xp.__name__ else foreign[0].device)
        single = arrays and all(getattr(array, "dtype", None) == np.float32 for array in arrays)
        return cls(np, np.float32) if single else cls()

    def array(self, value: Any) -> Any:
        """A number or an array, in this precision and on this device. Gradients pass through."""
        if self.dtype is None:
            return value
        if _is_foreign(value):
            return value if value.dtype == self.dtype else self.xp.astype(value, self.dtype)
        if isinstance(value, (float, int)):
            return self.xp.full((), value, dtype=self.dtype, device=self.device)
        return self.xp.asarray(value, dtype=self.dtype, device=self.device)

    def column(self, values: Any, like: Any) -> Any:
        """A vector (n,), shaped so that it broadcasts against the array `like`, (n, ...)."""
        return self.xp.reshape(self.array(values), (-1,) + (1,) * (like.ndim - 1))

    def product(self, matrix: Any, array: Any) -> Any:
        """A matrix (m, n) times an array (n, ...)."""
        return self.xp.tensordot(self.array(matrix), array, axes=1)


def _is_foreign(value: Any) -> bool:
    if isinstance(value, (float, int, np.ndarray, np.generic)):
        return False
    return hasattr(value, "__array_namespace__") or hasattr(type(value), "__torch_function__")


def _namespace(array: Any) -> Any:
    """Not `array_api_compat.array_namespace`, whose caches make torch's compiler warn 20 times."""
    if hasattr(array, "__array_namespace__"):
        return array.__array_namespace__()
    from array_api_compat import torch

    return torch

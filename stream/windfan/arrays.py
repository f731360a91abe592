"""Array types, and the decorator that compiles the kernels."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Shorts = NDArray[np.int16]
Bytes = NDArray[np.uint8]
Booleans = NDArray[np.bool_]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Compile on first use, and keep the result on disk.

    Sums may be reordered, so that loops vectorise, but NaN keeps its meaning: it marks what is unknown.
    A kernel is inlined into the kernels that call it, so a small helper costs no call.
    numba's cache notices a change to a kernel's own file only, so after changing a kernel or a constant
    that kernels in other files use, run `make clean`.
    """
    import numba  # takes 0.2 s, which a command that only needs the types should not pay

    fastmath = {"reassoc", "contract", "arcp", "nsz"}
    compiler = numba.njit(cache=True, error_model="numpy", fastmath=fastmath, forceinline=True)
    return cast("Callable[_Arguments, _Result]", compiler(function))

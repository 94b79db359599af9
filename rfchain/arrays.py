"""The array types that every stage shares, and a quick test of an array."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Numeric: TypeAlias = Any
"""A real or complex number, or an array of them with one entry per frequency."""


def every(flags: Numeric) -> bool:
    """As `np.all`, which takes several times as long on the short arrays of an optimiser's loop."""
    return bool(np.count_nonzero(flags) == flags.size)

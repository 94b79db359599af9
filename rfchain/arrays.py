"""Names for the array types that every stage shares."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Numeric: TypeAlias = Any
"""A real or complex number, or an array of them with one entry per frequency."""

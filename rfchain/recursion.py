"""Recursion that does not use Python's stack, for input of any depth."""

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")

Recursive: TypeAlias = Generator[Any, Any, T]
"""A function that writes each recursive call as `result = yield call(...)`."""


def unwind(call: Recursive[T]) -> T:
    """Run a `Recursive` call to its result. An exception ends the whole recursion."""
    stack = [call]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result  # type: ignore[no-any-return]

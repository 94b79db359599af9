"""Values with their names resolved, and their evaluation for given parameters and frequencies."""

import cmath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.expressions.numbers import Literal
from rfchain.expressions.operations import OPERATORS
from rfchain.expressions.spans import Span

ON_FREQUENCY = 1
ON_CIRCUIT = 2
FIRST_PARAMETER = 4

Spelling = tuple[Span, Literal, bool]
"""A number written with a doubtful letter, and whether arithmetic has been done on it."""


@dataclass(frozen=True, eq=False, slots=True)
class Value:
    """A node of the graph of values. Whatever depends on nothing is folded into a constant.

    `depends` has a bit for the frequency, one for the circuit's voltages and currents, and one
    for each top-level parameter, so that a new setting recomputes only what it reaches.
    """

    nominal: Numeric = None  # None if it depends on the frequency or the circuit
    depends: int = 0
    function: Callable[..., Numeric] | None = None
    operands: tuple["Value", ...] = ()
    name: str = ""  # of a parameter or a probe
    spellings: tuple[Spelling, ...] = ()

    @property
    def varies(self) -> bool:
        return bool(self.depends & ON_FREQUENCY)


def constant(number: complex, spellings: tuple[Spelling, ...] = ()) -> Value:
    scalar = np.complex128(number) if isinstance(number, complex) else np.float64(number)
    return Value(scalar, spellings=spellings)


def applied(function: Callable[..., Numeric], *operands: Value) -> Value:
    depends = 0
    for operand in operands:
        depends |= operand.depends
    spellings = tuple((span, literal, True) for x in operands for span, literal, _ in x.spellings)[:4]
    if depends & (ON_FREQUENCY | ON_CIRCUIT):
        return Value(None, depends, function, operands, spellings=spellings)
    with np.errstate(all="ignore"):
        nominal = _scalar(function, [operand.nominal for operand in operands])
    return (
        Value(nominal, depends, function, operands, spellings=spellings)
        if depends
        else Value(nominal, spellings=spellings)
    )


def arithmetic(symbol: str, *operands: Value) -> Value:
    return applied(OPERATORS[symbol], *operands)


def _scalar(function: Callable[..., Numeric], operands: list[Numeric]) -> Numeric:
    """A division by zero or an overflow gives NaN, which is refused where it is used."""
    result = function(*operands)
    if cmath.isinf(result) and not any(map(cmath.isinf, operands)):
        return np.float64(np.nan)
    return result


FREQUENCY = Value(depends=ON_FREQUENCY)
LAPLACE = arithmetic("*", constant(2j * np.pi), FREQUENCY)
ZERO, ONE = constant(0), constant(1)


@dataclass(frozen=True, eq=False)
class Setting:
    """New numbers for some top-level parameters. Evaluate under `np.errstate(all="ignore")`."""

    overrides: Mapping[str, Numeric] = field(default_factory=dict)
    changed: int = 0  # the overridden parameters' bits
    _known: dict[Value, Numeric] = field(default_factory=dict)

    def of(self, value: Value, f: Array | None = None) -> Numeric:
        """The value as a number, or as an array over `f` if it depends on the frequency."""
        stale = self.changed | ON_FREQUENCY
        if not value.depends & stale:
            return value.nominal
        over_f: dict[Value, Numeric] = {FREQUENCY: f}
        known, pending = self._known, [value]
        while pending:
            node = pending.pop()
            store = over_f if node.depends & ON_FREQUENCY else known
            if node in store:
                continue
            if node.name in self.overrides:
                store[node] = self.overrides[node.name]
                continue
            operands = [
                (over_f if x.depends & ON_FREQUENCY else known).get(x) if x.depends & stale else x.nominal
                for x in node.operands
            ]
            missing = [x for x, number in zip(node.operands, operands, strict=True) if number is None]
            if missing:
                pending += [node, *missing]
            else:
                assert node.function is not None
                store[node] = (
                    node.function(*operands) if store is over_f else _scalar(node.function, operands)
                )
        return (over_f if value.depends & ON_FREQUENCY else known)[value]


NOMINAL = Setting()

"""Declaring a model. Its checks, messages and tests follow from its signature."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, TypeAlias

import numpy as np

from rfchain.arrays import Numeric
from rfchain.models.laws import Law
from rfchain.network.relations import Relation
from rfchain.touchstone.interpolation import Interpolator


@dataclass(frozen=True)
class Key:
    """What a model's key means and which values it takes."""

    unit: str = ""
    typical: complex = 1.0  # an example, for messages and tests
    real: bool = False
    low: float = -math.inf
    nonzero: bool = False
    infinite: bool = False  # may be infinite
    required: bool = True

    def fault(self, value: Numeric) -> str:
        """The rule that a value breaks, if any. NaN in an array is left to the limit in frequency."""
        if isinstance(value, np.ndarray):
            broken = (self.real & (value.imag != 0)) | (value.real < self.low)
            return (
                self.fault(value[broken & np.isfinite(value)][0])
                if (broken & np.isfinite(value)).any()
                else ""
            )
        if value != value:
            return "must be a number; look for a division by zero, or a result past the limit of 1e308"
        if self.real and value.imag:
            return "must be real"
        if value.real < self.low or (self.nonzero and value == 0):
            if self.low == -math.inf:
                return "must not be zero"
            return f"must be {'more than' if self.nonzero else 'at least'} {self.low:g}"
        return "must be finite" if abs(value) == math.inf and not self.infinite else ""


Ratio: TypeAlias = Annotated[Numeric, Key("", 2.0, nonzero=True)]
Impedance: TypeAlias = Annotated[Numeric, Key("Ω", 50.0, infinite=True)]
Admittance: TypeAlias = Annotated[Numeric, Key("S", 0.02, infinite=True)]


@dataclass(frozen=True, eq=False)
class Model:
    """A function from key values, and `freq` if it asks for it, to what the part does."""

    name: str
    ports: int  # 1 for a two-terminal part
    function: Callable[..., Law | Relation]
    keys: Mapping[str, Key] = field(default_factory=dict)
    takes_frequency: bool = False
    symmetric: bool = False  # the same with its ports swapped
    passive: bool = True  # and reciprocal, at typical values
    detail: str = ""  # shown in the tree
    data: Interpolator | None = None  # what a block is made of

    @property
    def required(self) -> list[str]:
        return [name for name, key in self.keys.items() if key.required]


BUILT_IN: dict[str, list[Model]] = {}
"""The models that an X card can name. One name may have several forms, told apart by their keys."""


def model(
    ports: int, name: str = "", *, listed: bool = True, symmetric: bool = False, passive: bool = True
) -> Callable[[Callable[..., Law | Relation]], Model]:
    """Declare a function as a model; each parameter is annotated with its `Key`."""

    def declare(function: Callable[..., Law | Relation]) -> Model:
        parameters = inspect.signature(function).parameters
        keys = {
            key: replace(parameter.annotation.__metadata__[0], required=parameter.default is parameter.empty)
            for key, parameter in parameters.items()
            if key != "freq"
        }
        declared = Model(
            name or function.__name__, ports, function, keys, "freq" in parameters, symmetric, passive
        )
        return register(declared) if listed else declared

    return declare


def register(declared: Model) -> Model:
    BUILT_IN.setdefault(declared.name, []).append(declared)
    return declared

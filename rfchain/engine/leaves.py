"""What one part does, given the parameters and the frequencies."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.errors import RFChainError
from rfchain.expressions.values import Setting
from rfchain.models.declaration import ImpossibleError, Key
from rfchain.models.laws import Law
from rfchain.network.relations import Basis, Chain, Immittance, Relation, multiplied
from rfchain.tree import Argument, Leaf
from rfchain.units import engineering

T = TypeVar("T")

_COPIES = Key(real=True, nonzero=True)


def checked(argument: Argument, key: Key, what: str, setting: Setting, f: Array | None = None) -> Numeric:
    """The argument's value, if `key` allows it."""
    value = setting.of(argument.value, f)
    if fault := key.fault(value):
        known = not isinstance(value, np.ndarray) and value == value
        raise argument.span.error(
            f"{what} {fault}" + (f", not {engineering(value, key.unit)}" if known else "")
        )
    return value.real if key.real else value


def arguments_of(part: Leaf, setting: Setting, f: Array | None) -> dict[str, Any]:
    keys, lead = part.model.keys, f"{part.name}: " if part.name else ""
    values = {
        name: checked(argument, keys[name], lead + name, setting, f)
        for name, argument in part.arguments.items()
        if name in keys
    }
    if part.model.takes_frequency:
        values["freq"] = f
    return part.model.assembled(values)


def called(function: Callable[..., T], part: Leaf, setting: Setting, f: Array | None) -> T:
    """One of the model's functions, with the part's arguments."""
    try:
        return function(**arguments_of(part, setting, f))
    except ImpossibleError as error:
        key, cause = error.args
        span = part.arguments[key].span if key in part.arguments else part.span
        raise RFChainError(f"{part.name}: {cause}", span.location if span else None) from None


def law_of(part: Leaf, setting: Setting, f: Array | None = None) -> Law | Relation:
    """The model's result. `f` is needed only if the part's `depends` says so."""
    law: Law | Relation = called(part.model.function, part, setting, f)
    return law


def range_doubt(part: Leaf, setting: Setting, top: Array) -> str:
    """Where the part leaves its model's range in a sweep up to the one frequency `top`; often nothing."""
    limits = part.model.limits
    faults = called(lambda **arguments: list(limits(**arguments)), part, setting, top) if limits else []
    if not faults:
        return ""
    return (
        f"{part.name} is outside the range of the model {part.kind}, "
        f"in a sweep to {engineering(top[0], 'Hz', 4)}: "
        f"{'; '.join(faults)}"
    )


def relation_of(part: Leaf, setting: Setting, f: Array) -> Relation:
    law = law_of(part, setting, f)
    relation = law if isinstance(law, Immittance | Chain | Basis) else law.at(f)
    if part.copies is None:
        return relation
    return multiplied(relation, checked(part.copies, _COPIES, f"{part.name}: m", setting, f))

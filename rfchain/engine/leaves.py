"""What one part does, given the parameters and the frequencies."""

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.expressions.values import Setting
from rfchain.models.declaration import Key
from rfchain.models.laws import Law
from rfchain.network.relations import Basis, Chain, Immittance, Relation, multiplied
from rfchain.tree import Argument, Leaf
from rfchain.units import engineering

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


def arguments_of(part: Leaf, setting: Setting, f: Array | None) -> dict[str, Numeric]:
    keys = part.model.keys
    return {
        name: checked(argument, keys[name], f"{part.name}: {name}" if part.name else name, setting, f)
        for name, argument in part.arguments.items()
    }


def law_of(part: Leaf, setting: Setting, f: Array | None = None) -> Law | Relation:
    """The model's result. `f` is needed only if the part's `depends` says so."""
    arguments = arguments_of(part, setting, f)
    if part.model.takes_frequency:
        arguments["freq"] = f
    return part.model.function(**arguments)


def relation_of(part: Leaf, setting: Setting, f: Array) -> Relation:
    law = law_of(part, setting, f)
    relation = law if isinstance(law, Immittance | Chain | Basis) else law.at(f)
    if part.copies is None:
        return relation
    return multiplied(relation, checked(part.copies, _COPIES, f"{part.name}: m", setting, f))

"""Lowering a tree to a plan: a flat list of operations on a stack, which both executors run."""

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.engine.leaves import checked, law_of
from rfchain.expressions.values import ON_FREQUENCY, Setting
from rfchain.models.declaration import Key
from rfchain.models.laws import Capacitance, Delay, Inductance, Law, Resistance
from rfchain.network.connections import SUMS
from rfchain.recursion import Recursive, unwind
from rfchain.tree import Leaf, Nodal, Node, Repeat


class Op(IntEnum):
    """The stack holds chains and immittances. An operand indexes the numbers unless noted."""

    # Extend the top chain by one element.
    SERIES_R = auto()
    SERIES_L = auto()
    SERIES_C = auto()
    SHUNT_R = auto()
    SHUNT_L = auto()
    SHUNT_C = auto()
    LINE = auto()
    # Push.
    THROUGH = auto()
    PART_R = auto()
    PART_L = auto()
    PART_C = auto()
    TABLE = auto()  # operand: index of a node whose values NumPy computes
    COPY = auto()  # operand: how far below the top
    # Replace the top.
    IN_LINE = auto()
    ACROSS = auto()
    STUB = auto()
    FLIP = auto()
    INVERSE = auto()
    RESCALE = auto()
    # Replace the top two by one.
    FOLD = auto()  # operand: 0 in series, 1 in parallel
    CASCADE = auto()
    SUM = auto()  # operand: index into SUM_KINDS
    KEEP_TOP = auto()


SUM_KINDS = tuple(SUMS)
LAWS = (Resistance, Inductance, Capacitance)
"""In the order of the SERIES, SHUNT and PART operations."""

_RESCALE_EVERY = 32  # elements; each may then grow the chain by 1e9 before it overflows
_COUNT = Key(real=True, low=0)


@dataclass(frozen=True, eq=False)
class Plan:
    ports: int
    steps: tuple[tuple[Op, int], ...]
    heights: tuple[int, ...]  # of the stack before each step, and after the last
    depth: int  # the greatest height
    numbers: Array
    tables: tuple[Node, ...]
    tunable: tuple[tuple[Leaf, int], ...]  # parts whose numbers depend on parameters, and where they go
    structure: int  # the parameters that the steps themselves depend on
    varying: Array = field(default_factory=lambda: np.empty(0, np.int64))  # the numbers that a batch varies
    by_row: Array = field(default_factory=lambda: np.empty((0, 0)))  # their values, (varying, rows)
    derived: dict[str, object] = field(default_factory=dict)  # an executor's own form of the steps

    def under(self, setting: Setting) -> "Plan | None":
        """This plan with other parameter values; None if they call for other steps."""
        if setting.changed & self.structure:
            return None
        numbers: list[Numeric] = self.numbers.tolist()
        for part, start in self.tunable:
            if part.depends & setting.changed:
                law = _plain_law(part, setting)
                if law is None:
                    return None
                numbers[start : start + len(law)] = law
        return self.with_numbers(numbers, setting)

    def with_numbers(self, numbers: list[Numeric], setting: Setting) -> "Plan":
        """Each is one number, or an array over the rows of a batch."""
        varying = (
            [index for index, x in enumerate(numbers) if isinstance(x, np.ndarray)] if setting.batched else []
        )
        by_row = np.array([numbers[index] for index in varying], float).reshape(len(varying), setting.rows)
        for index in varying:
            numbers[index] = np.nan
        return replace(
            self, numbers=np.array(numbers, float), varying=np.array(varying, np.int64), by_row=by_row
        )


def lower(tree: Node, setting: Setting) -> Plan:
    lowering = _Lowering(setting)
    unwind(lowering.push(tree))
    return Plan(
        tree.ports,
        tuple(lowering.steps),
        tuple(lowering.heights),
        max(lowering.heights),
        np.empty(0),
        tuple(lowering.tables),
        tuple(lowering.tunable),
        lowering.structure,
    ).with_numbers(lowering.numbers, setting)


def _plain_law(part: Node, setting: Setting) -> Law | None:
    """The part's law, if it is one that the executors compute from real numbers."""
    if not isinstance(part, Leaf) or part.depends & ON_FREQUENCY or part.copies:
        return None
    law = law_of(part, setting)
    if not isinstance(law, (Resistance, Inductance, Capacitance, Delay)):
        return None
    if part.depends & setting.batched:
        plain = not any(map(np.iscomplexobj, law)) and np.all(np.isfinite(law[0]) & (law[0] != 0))
    else:
        plain = all(isinstance(number, float) for number in law) and 0 < abs(law[0]) < math.inf
    return law if plain else None


class _Lowering:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.steps: list[tuple[Op, int]] = []
        self.heights = [0]
        self.numbers: list[Numeric] = []
        self.tables: list[Node] = []
        self.tunable: list[tuple[Leaf, int]] = []
        self.structure = 0
        self.unscaled = 0

    def emit(self, op: Op, operand: int = 0) -> None:
        if op > Op.LINE and self.unscaled:
            self.rescale()
        self.steps.append((op, operand))
        self.heights.append(self.heights[-1] + (Op.THROUGH <= op <= Op.COPY) - (op >= Op.FOLD))
        if op <= Op.LINE:
            self.unscaled += 1
            if self.unscaled == _RESCALE_EVERY:
                self.rescale()

    def rescale(self) -> None:
        self.unscaled = 0
        self.emit(Op.RESCALE)

    def emit_law(self, first: Op, part: Node, law: Law) -> None:
        assert isinstance(part, Leaf)
        if part.depends:
            self.tunable.append((part, len(self.numbers)))
        self.emit(Op.LINE if isinstance(law, Delay) else Op(first + LAWS.index(type(law))), len(self.numbers))
        self.numbers.extend(law)

    def push(self, node: Node) -> Recursive[None]:
        """Put the node's immittance or chain on the stack."""
        law = _plain_law(node, self.setting)
        if isinstance(law, Delay) or node.kind in ("cascade", "shunt"):
            self.emit(Op.THROUGH)
            yield self.extend(node)
        elif law is not None:
            self.emit_law(Op.PART_R, node, law)
        elif isinstance(node, Leaf | Nodal) or (
            isinstance(node, Repeat) and node.count.value.depends & self.setting.batched
        ):
            self.emit(Op.TABLE, len(self.tables))
            self.tables.append(node)
        elif isinstance(node, Repeat):
            yield self.repeat(node)
        elif node.kind in SUMS:
            push = self.push if node.ports == 1 else self.push_chain
            yield push(node.children[0])
            for child in node.children[1:]:
                yield push(child)
                self.emit(Op.FOLD if node.ports == 1 else Op.SUM, SUM_KINDS.index(node.kind))
        else:
            yield self.push_chain(node.children[0])
            self.emit(Op[node.kind.upper()])

    def push_chain(self, node: Node) -> Recursive[None]:
        yield self.push(node)
        if node.ports == 1:
            self.emit(Op.IN_LINE)

    def extend(self, node: Node) -> Recursive[None]:
        """Cascade the node onto the top chain."""
        if node.kind == "cascade" or (node.kind == "series" and node.ports == 1):
            for child in node.children:
                yield self.extend(child)
        elif node.kind == "shunt":
            yield self.extend_across(node.children[0])
        elif (law := _plain_law(node, self.setting)) is not None:
            self.emit_law(Op.SERIES_R, node, law)
        else:
            yield self.push_chain(node)
            self.emit(Op.CASCADE)

    def extend_across(self, node: Node) -> Recursive[None]:
        if node.kind == "parallel":
            for child in node.children:
                yield self.extend_across(child)
        elif (law := _plain_law(node, self.setting)) is not None:
            self.emit_law(Op.SHUNT_R, node, law)
        else:
            yield self.push(node)
            self.emit(Op.ACROSS)
            self.emit(Op.CASCADE)

    def repeat(self, node: Repeat) -> Recursive[None]:
        """By repeated squaring."""
        count = checked(node.count, _COUNT, "the count of repeat()", self.setting)
        if abs(count - round(count)) > 1e-9:
            raise node.count.span.error(f"the count of repeat() must be a whole number, not {count:g}")
        self.structure |= node.count.value.depends
        yield self.push_chain(node.children[0])
        self.emit(Op.THROUGH)
        for position, bit in enumerate(f"{round(count):b}"):
            if position:
                self.emit(Op.COPY, 0)
                self.emit(Op.CASCADE)
            if bit == "1":
                self.emit(Op.COPY, 1)
                self.emit(Op.CASCADE)
        self.emit(Op.KEEP_TOP)

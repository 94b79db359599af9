"""Running a plan in NumPy, with one vector over frequency for each of a chain's six numbers."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.engine.plan import LAWS, SUM_KINDS, Op, Plan
from rfchain.models.laws import Delay
from rfchain.network import connections
from rfchain.network.relations import (
    OHMS,
    OPEN,
    THROUGH,
    Chain,
    Immittance,
    across,
    flipped,
    in_line,
    inverted,
    matrix_size,
    rescaled,
    stacked,
    unit_scale,
)
from rfchain.points import Points
from rfchain.tree import Node

Tables: TypeAlias = Callable[[Node, Points], Any]
"""Gives the immittance or the chain of a plan's table at some points."""

_UNARY: dict[Op, Callable[[Any], Chain]] = {
    Op.IN_LINE: in_line,
    Op.ACROSS: across,
    Op.FLIP: flipped,
    Op.INVERSE: inverted,
    Op.RESCALE: rescaled,
}


def run(plan: Plan, at: Points, tables: Tables) -> tuple[Array, Array]:
    """The result's entries as rows over the points, and the points that `run_carefully` must do again."""
    machine = _Fast(plan, at, tables)
    rows = machine.run()
    largest = abs(rows).max(axis=0)
    return rows, machine.lost | ~((largest > 0) & (largest < np.inf))


def run_carefully(plan: Plan, at: Points, tables: Tables) -> Array:
    """As `run`, but checking every connection. NaN is left only where there is no unique answer."""
    return _Careful(plan, at, tables).run()


class _Careful:
    def __init__(self, plan: Plan, at: Points, tables: Tables) -> None:
        self.plan, self.at, self.f, self.tables = plan, at, at.f, tables
        self.by_row = dict(zip(plan.varying.tolist(), plan.by_row, strict=True))

    def number(self, index: int) -> Numeric:
        return self.by_row[index][self.at.rows] if index in self.by_row else self.plan.numbers[index]

    def run(self) -> Array:
        stack: list[Any] = []
        for op, operand in self.plan.steps:
            if op <= Op.LINE:
                stack[-1] = self.extend(stack[-1], op, operand)
            elif op <= Op.COPY:
                stack.append(stack[-1 - operand] if op is Op.COPY else self.new(op, operand))
            elif op <= Op.RESCALE:
                stack[-1] = _scaled(self.stub(stack[-1])) if op is Op.STUB else _UNARY[op](stack[-1])
            else:
                stack[-2:] = [self.join(op, operand, *stack[-2:])]
        return stacked(stack[0], len(self.f))

    def new(self, op: Op, operand: int) -> Chain | Immittance:
        if op is Op.THROUGH:
            return THROUGH
        if op is Op.TABLE:
            return _scaled(self.tables(self.plan.tables[operand], self.at))
        return _scaled(self.part(op - Op.PART_R, operand))

    def part(self, law: int, operand: int) -> Immittance:
        return LAWS[law](self.number(operand)).at(self.f)

    def line(self, operand: int) -> Chain:
        return Delay(self.number(operand), self.number(operand + 1)).at(self.f)

    def join(self, op: Op, operand: int, x: Any, y: Any) -> Any:
        if op is Op.KEEP_TOP:
            return y
        if op is Op.FOLD:
            return connections.fold(SUM_KINDS[operand], x, y)
        return self.connect("cascade" if op is Op.CASCADE else SUM_KINDS[operand], x, y)

    def extend(self, x: Chain, op: Op, operand: int) -> Chain:
        if op is Op.LINE:
            return self.connect("cascade", x, self.line(operand))
        is_shunt, law = divmod(op - Op.SERIES_R, len(LAWS))
        return self.connect("cascade", x, (across if is_shunt else in_line)(self.part(law, operand)))

    def connect(self, kind: str, x: Chain, y: Chain) -> Chain:
        return connections.connect(kind, x, y, self.f)

    def stub(self, x: Chain) -> Immittance:
        ended = self.connect("cascade", x, in_line(OPEN))
        undefined = np.where((ended.b == 0) & (ended.d == 0), np.nan, 0)
        return Immittance(ended.b + undefined, ended.d)


class _Fast(_Careful):
    """Closed forms alone; it notes where they may have failed."""

    def __init__(self, plan: Plan, at: Points, tables: Tables) -> None:
        super().__init__(plan, at, tables)
        self.lost = np.zeros(len(at), bool)
        self.s = 2j * np.pi * at.f
        self.over_s = -1j / self.s.imag

    def extend(self, x: Chain, op: Op, operand: int) -> Chain:
        if op is Op.LINE:
            cos, b, c, *_ = self.line(operand)
            cos = cos + 0j
            return Chain(
                x.a * cos + x.b * c, x.a * b + x.b * cos, x.c * cos + x.d * c, x.c * b + x.d * cos, x.f, x.r
            )
        number = self.number(operand)
        size: Numeric
        if op in (Op.SERIES_L, Op.SHUNT_C):
            size = self.s * number
        elif op in (Op.SERIES_C, Op.SHUNT_L):
            size = self.over_s * (1 / number)
        else:
            size = number if op is Op.SERIES_R else 1 / number
        if op <= Op.SERIES_C:
            return Chain(x.a, x.b + x.a * size, x.c, x.d + x.c * size, x.f, x.r)
        return Chain(x.a + x.b * size, x.b, x.c + x.d * size, x.d, x.f, x.r)

    def connect(self, kind: str, x: Chain, y: Chain) -> Chain:
        result = connections.by_formula(kind, x, y)
        self.lost |= connections.shrunk(result, x, y)
        return rescaled(result)

    def stub(self, x: Chain) -> Immittance:
        self.lost |= np.logical_not(abs(x.a) + abs(x.c) * OHMS > connections.SHRUNK * matrix_size(x))
        return Immittance(x.a, x.c)


def _scaled(x: Chain | Immittance) -> Chain | Immittance:
    if isinstance(x, Chain):
        return rescaled(x)
    scale = unit_scale(abs(x.n) + abs(x.d) * OHMS)
    return Immittance(x.n * scale, x.d * scale)

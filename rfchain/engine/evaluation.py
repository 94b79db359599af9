"""Evaluating the nodes of a tree for one setting of the parameters, a chunk of points at a time.

Call everything here under `np.errstate(all="ignore")`. Points with no unique answer come back as NaN.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rfchain.arrays import Array
from rfchain.engine import numpy_executor
from rfchain.engine.choice import Engine, wants_compiled
from rfchain.engine.leaves import relation_of
from rfchain.engine.nodal import Bench, matched_bench, readings
from rfchain.engine.plan import Plan, lower
from rfchain.expressions.values import NOMINAL, Setting
from rfchain.network.connections import NEAR_ZERO
from rfchain.network.parameters import Waves, matrix_of
from rfchain.network.relations import Basis, Chain, Immittance, Relation, points_of, simplest, stacked
from rfchain.points import Points
from rfchain.tree import Leaf, Nodal, Node, Repeat, depends_of, is_active

_CHUNK = 16384
_NUMBERS_AT_ONCE = 2**20  # complex ones, so 16 MB


def _chunks(points: int, numbers_per_point: int, most: int = _CHUNK) -> Iterator[slice]:
    count = -(-points // max(1, min(most, _NUMBERS_AT_ONCE // numbers_per_point)))
    return (slice(points * index // count, points * (index + 1) // count) for index in range(count))


@dataclass(frozen=True, eq=False)
class Evaluation:
    setting: Setting
    engine: Engine
    nominal_plans: dict[Node, Plan]  # kept by the circuit from one sweep to the next
    _plans: dict[Node, Plan] = field(default_factory=dict)

    def row(self, index: int) -> "Evaluation":
        return Evaluation(self.setting.row(index), self.engine, self.nominal_plans)

    def scattering(self, node: Node, at: Points, z0: Array, waves: Waves = "power") -> Array:
        """`z0` is (P,), or (points, P) if it differs between them."""
        s = np.empty((len(at), node.ports, node.ports), complex)
        plan = None if isinstance(node, Leaf | Nodal) else self._plan(node)
        compiled = plan is not None and self._wants_compiled(plan, at)
        if plan is not None and compiled and z0.shape == (2,):
            self._scatter(plan, at, z0, s)
            return s
        for chunk in _chunks(len(at), 6 * plan.depth if plan else 8 * node.ports**2):
            relation = (
                _from_rows(self._rows(plan, at[chunk], compiled)) if plan else self.relation(node, at[chunk])
            )
            s[chunk] = matrix_of("s", relation, z0[chunk] if z0.ndim == 2 else z0, waves)
        return s

    def relation(self, node: Node, at: Points) -> Relation:
        batched = self.setting.batched
        if batched and len(at) > len(at.axis) and not depends_of(node) & batched:
            return points_of(self.relation(node, Points.grid(at.axis)), at.columns)  # the same in every row
        if isinstance(node, Leaf):
            by_rows = node.model.plain_keys and node.depends & batched
            return self._row_by_row(node, at) if by_rows else relation_of(node, self.setting, at)
        if isinstance(node, Repeat) and node.count.value.depends & batched:
            return self._row_by_row(node, at)
        if isinstance(node, Nodal):
            states = self.readings(node, at, matched_bench(node.ports, len(at)))
            return simplest(Basis(states[:, : node.ports], states[:, node.ports :]))
        plan = self._plan(node)
        compiled = self._wants_compiled(plan, at)
        rows = [self._rows(plan, at[chunk], compiled) for chunk in _chunks(len(at), 6 * plan.depth)]
        return _from_rows(rows[0] if len(rows) == 1 else np.concatenate(rows, axis=1))

    def readings(self, network: Nodal, at: Points, bench: Bench) -> Array:
        """What the bench watches, (points, watched, experiments)."""
        # On the way to a limit at 0 Hz, an active circuit must not be solved as if it were there.
        near_zero = (at.f > 0) & (at.f < NEAR_ZERO)
        regular = near_zero & bool(near_zero.any() and is_active(network))
        numbers = sum(2 * member.node.ports**2 for member in network.members) + 2 * network.ports
        return np.concatenate(
            [
                readings(network, self.parts(network, at[chunk]), bench.at(chunk), regular[chunk])
                for chunk in _chunks(len(at), numbers)
            ]
        )

    def parts(self, network: Nodal, at: Points) -> list[Relation]:
        return [self.relation(member.node, at) for member in network.members]

    def _plan(self, node: Node) -> Plan:
        if node not in self._plans:
            if node not in self.nominal_plans:
                self.nominal_plans[node] = lower(node, NOMINAL)
            self._plans[node] = self.nominal_plans[node].under(self.setting) or lower(node, self.setting)
        return self._plans[node]

    def _wants_compiled(self, plan: Plan, at: Points) -> bool:
        # The kernel runs along a row, so scattered points of a batch are NumPy's.
        return (isinstance(at.places, range) or not plan.varying.size) and wants_compiled(
            self.engine, plan, len(at)
        )

    def _scatter(self, plan: Plan, at: Points, z0: Array, s: Array) -> None:
        from rfchain.engine.compiled_executor import scatter

        # Without tables the kernel needs no memory for each point.
        for chunk in _chunks(len(at), 6 * plan.depth) if plan.tables else _chunks(len(at), 1, 2**20):
            lost = scatter(plan, at[chunk], self.relation, (z0[0], z0[1]), s[chunk])
            if lost.any():
                s[chunk][lost] = matrix_of("s", Chain(*self._careful_rows(plan, at[chunk][lost])), z0)

    def _rows(self, plan: Plan, at: Points, compiled: bool) -> Array:
        if compiled:
            from rfchain.engine import compiled_executor

            rows, lost = compiled_executor.run(plan, at, self.relation)
        else:
            rows, lost = numpy_executor.run(plan, at, self.relation)
        if lost.any():
            rows[:, lost] = self._careful_rows(plan, at[lost])
        return rows

    def _careful_rows(self, plan: Plan, at: Points) -> Array:
        chunks = _chunks(len(at), 6 * plan.depth)
        return np.hstack([numpy_executor.run_carefully(plan, at[chunk], self.relation) for chunk in chunks])

    def _row_by_row(self, node: Node, at: Points) -> Chain:
        """For the two-ports whose very structure depends on a value that the batch varies."""
        entries = np.empty((6, len(at)), complex)
        for row in np.unique(at.rows):
            own = at.rows == row
            relation = self.row(row).relation(node, Points.grid(at.f[own]))
            assert isinstance(relation, Chain)
            entries[:, own] = stacked(relation, own.sum())
        return Chain(*entries)


def _from_rows(rows: Array) -> Relation:
    return Chain(*rows) if len(rows) == 6 else Immittance(*rows)

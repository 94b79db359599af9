"""Evaluating the nodes of a tree for one setting of the parameters, a chunk of frequencies at a time.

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
from rfchain.network.relations import Basis, Chain, Immittance, Relation, simplest
from rfchain.tree import Leaf, Nodal, Node, is_active

_CHUNK = 16384
_NUMBERS_AT_ONCE = 2**20  # complex ones, so 16 MB


def _chunks(points: int, numbers_per_point: int) -> Iterator[slice]:
    count = -(-points // max(1, min(_CHUNK, _NUMBERS_AT_ONCE // numbers_per_point)))
    return (slice(points * index // count, points * (index + 1) // count) for index in range(count))


@dataclass(frozen=True, eq=False)
class Evaluation:
    setting: Setting
    engine: Engine
    nominal_plans: dict[Node, Plan]  # kept by the circuit from one sweep to the next
    _plans: dict[Node, Plan] = field(default_factory=dict)

    def scattering(self, node: Node, f: Array, z0: Array, waves: Waves = "power") -> Array:
        """`z0` is (P,), or (F, P) if it depends on the frequency."""
        s = np.empty((len(f), node.ports, node.ports), complex)
        plan = None if isinstance(node, Leaf | Nodal) else self._plan(node)
        compiled = plan is not None and wants_compiled(self.engine, plan, len(f))
        for chunk in _chunks(len(f), 6 * plan.depth if plan else 8 * node.ports**2):
            references = z0[chunk] if z0.ndim == 2 else z0
            if plan is None:
                s[chunk] = matrix_of("s", self.relation(node, f[chunk]), references, waves)
            elif compiled and z0.shape == (2,):
                from rfchain.engine.compiled_executor import scatter

                lost = scatter(plan, f[chunk], self.relation, (z0[0], z0[1]), s[chunk])
                if lost.any():
                    rows = numpy_executor.run_carefully(plan, f[chunk][lost], self.relation)
                    s[chunk][lost] = matrix_of("s", Chain(*rows), z0)
            else:
                s[chunk] = matrix_of("s", _from_rows(self._rows(plan, f[chunk], compiled)), references, waves)
        return s

    def relation(self, node: Node, f: Array) -> Relation:
        if isinstance(node, Leaf):
            return relation_of(node, self.setting, f)
        if isinstance(node, Nodal):
            states = self.readings(node, f, matched_bench(node.ports, len(f)))
            return simplest(Basis(states[:, : node.ports], states[:, node.ports :]))
        plan = self._plan(node)
        compiled = wants_compiled(self.engine, plan, len(f))
        rows = [self._rows(plan, f[chunk], compiled) for chunk in _chunks(len(f), 6 * plan.depth)]
        return _from_rows(rows[0] if len(rows) == 1 else np.concatenate(rows, axis=1))

    def readings(self, network: Nodal, f: Array, bench: Bench) -> Array:
        """What the bench watches, (F, watched, experiments)."""
        # On the way to a limit at 0 Hz, an active circuit must not be solved as if it were there.
        near_zero = (f > 0) & (f < NEAR_ZERO)
        regular = near_zero & bool(near_zero.any() and is_active(network))
        numbers = sum(2 * member.node.ports**2 for member in network.members) + 2 * network.ports
        return np.concatenate(
            [
                readings(network, self.parts(network, f[chunk]), bench.at(chunk), regular[chunk])
                for chunk in _chunks(len(f), numbers)
            ]
        )

    def parts(self, network: Nodal, f: Array) -> list[Relation]:
        return [self.relation(member.node, f) for member in network.members]

    def _plan(self, node: Node) -> Plan:
        if node not in self._plans:
            if node not in self.nominal_plans:
                self.nominal_plans[node] = lower(node, NOMINAL)
            self._plans[node] = self.nominal_plans[node].under(self.setting) or lower(node, self.setting)
        return self._plans[node]

    def _rows(self, plan: Plan, f: Array, compiled: bool) -> Array:
        if compiled:
            from rfchain.engine import compiled_executor

            rows, lost = compiled_executor.run(plan, f, self.relation)
        else:
            rows, lost = numpy_executor.run(plan, f, self.relation)
        if lost.any():
            rows[:, lost] = numpy_executor.run_carefully(plan, f[lost], self.relation)
        return rows


def _from_rows(rows: Array) -> Relation:
    return Chain(*rows) if len(rows) == 6 else Immittance(*rows)

"""A compiled netlist under one setting of its parameters: all that can be asked of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rfchain import limits
from rfchain.arrays import Array, Numeric
from rfchain.compiler.reduce import reduce
from rfchain.diagnosis import names_in, no_answer, place_of
from rfchain.engine.approach import limit_at
from rfchain.engine.evaluation import Evaluation
from rfchain.engine.leaves import arguments_of, called, checked, range_doubt
from rfchain.engine.nodal import Bench
from rfchain.engine.plan import Plan
from rfchain.errors import Location, RFChainError, warn
from rfchain.expressions.values import NOMINAL
from rfchain.models.twoports import REFERENCE
from rfchain.netlist.netlist import Netlist, Port
from rfchain.network.data import NetworkData
from rfchain.network.fixtures import WEAKEST_EXACT, WEAKEST_MEASURED, too_weak_to_remove
from rfchain.network.parameters import Waves, basis_from, matrix_of
from rfchain.network.relations import Immittance, Relation, in_line, simplest, stacked
from rfchain.touchstone.interpolation import Interpolator
from rfchain.tree import Leaf, Node, descendants, is_active

_NEAR_ZERO = np.array([1e-15, 1e-9, 1e-6, 1e-3])  # hertz; the first that has an answer is used


@dataclass(frozen=True, eq=False)
class Compiled:
    """What is worked out once for a netlist, whatever its parameters and frequencies."""

    netlist: Netlist
    tree: Node
    plans: dict[Node, Plan] = field(default_factory=dict)

    @cached_property
    def blocks(self) -> list[Interpolator]:
        return _blocks_in(self.netlist.network)

    @cached_property
    def band(self) -> tuple[float, float]:
        """The frequencies at which every block can be evaluated."""
        lows, highs = zip((0.0, np.inf), *(block.band for block in self.blocks), strict=True)
        return max(lows), min(highs)

    def smooth_between(self, f: Array) -> tuple[Array, Array]:
        """Round each frequency, the stretch in which no block's data begins or ends."""
        low, high = np.zeros(len(f)), np.full(len(f), np.inf)
        for first, last in {(block.data.f[0], block.data.f[-1]) for block in self.blocks}:
            side = (f >= first * (1 - 1e-9)).astype(int) + (f > last * (1 + 1e-9))
            edges = np.array([0, first, last, np.inf])
            low, high = np.maximum(low, edges[side]), np.minimum(high, edges[side + 1])
        return low, high

    @cached_property
    def is_active(self) -> bool:
        return is_active(self.netlist.network)

    @cached_property
    def waves(self) -> Waves:
        return "travelling" if any(port.guide for port in self.netlist.ports) else "power"

    @cached_property
    def ranged(self) -> list[Leaf]:
        """The parts whose models have a published range."""
        parts = [*descendants(self.netlist.network), *(port.guide for port in self.netlist.ports)]
        return [part for part in parts if isinstance(part, Leaf) and part.model.limits]

    @cached_property
    def inverses(self) -> list[Node]:
        return [node for node in descendants(self.tree) if node.kind == "inverse"]


def _blocks_in(root: Node) -> list[Interpolator]:
    return [node.model.data for node in descendants(root) if isinstance(node, Leaf) and node.model.data]


def compile_netlist(netlist: Netlist) -> Compiled:
    with np.errstate(all="ignore"):
        for node in descendants(netlist.network):
            if isinstance(node, Leaf) and not any(a.value.varies for a in node.arguments.values()):
                arguments_of(node, NOMINAL, None)  # bad values are refused at once, even where they dangle
    return Compiled(netlist, reduce(netlist.network) if netlist.ports else netlist.network)


@dataclass(frozen=True, eq=False)
class Simulation:
    compiled: Compiled
    evaluation: Evaluation

    @property
    def netlist(self) -> Netlist:
        return self.compiled.netlist

    def references(self, f: Array) -> Array:
        """The ports' z0: (P,), or (F, P) if any depends on the frequency."""
        values = [self._reference(port, f) for port in self.netlist.ports]
        varies = any(isinstance(value, np.ndarray) for value in values)
        return np.array(np.broadcast_arrays(*values, f)[:-1] if varies else values, complex).T

    def _reference(self, port: Port, f: Array) -> Numeric:
        if port.guide:
            return called(port.guide.model.function, port.guide, self.evaluation.setting, f).z0
        value = checked(port.z0, REFERENCE, f"{port.name}: z0", self.evaluation.setting, f)
        if not np.all((value.real > 0) & (abs(value) < np.inf)):
            raise port.z0.span.error(
                f"{port.name}: z0 must be finite, with a positive real part, at every frequency"
            )
        if self.compiled.waves != "power" and np.any(value.imag):
            raise port.z0.span.error(
                f"{port.name}: beside a waveguide port z0 must be real, as their waves differ"
            )
        return value

    def _scattering(self, node: Node, f: Array) -> Array:
        return self.evaluation.scattering(node, f, self.references(f), self.compiled.waves)

    def tell_doubts(self, f: Array) -> None:
        """Warn of what is doubtful about a sweep, once for each card."""
        with np.errstate(all="ignore"):
            for inverse in self.compiled.inverses:
                self._check_removable(inverse, f)
            told = set()
            for part in self.compiled.ranged:
                if (
                    part.span
                    and part.span not in told
                    and (doubt := range_doubt(part, self.evaluation.setting, f.max(keepdims=True)))
                ):
                    told.add(part.span)
                    warn(doubt, part.span.location)

    def data(self, f: Array) -> NetworkData:
        """The S-parameters, finite at every frequency."""
        ports = len(self.netlist.ports)
        if 16 * len(f) * ports**2 > limits.RESULT_BYTES:
            message = (
                f"{ports} ports at {len(f):,} points are past the limit of "
                f"{limits.RESULT_BYTES >> 30} GB in a result"
            )
            raise RFChainError(f"{message}; use fewer points", Location(self.netlist.file))
        with np.errstate(all="ignore"):
            z0 = self.references(f)
            s = (
                self.evaluation.scattering(self.compiled.tree, f, z0, self.compiled.waves)
                if ports
                else np.empty((len(f), 0, 0), complex)
            )
            if ports and (np.isnan(s.sum()) or self._doubts_zero(f)):
                self._mend(s, f)
        return NetworkData(f, s, np.broadcast_to(z0, (len(f), ports)), self.compiled.waves)

    def relation(self, data: NetworkData) -> Relation:
        """The network itself at the data's frequencies, with the digits that S would round away."""
        with np.errstate(all="ignore"):
            relation = self.evaluation.relation(self.compiled.tree, data.f)
            if data.ports > 2:
                lost = np.isnan(relation[0]).any(axis=(1, 2))
                entries = list(relation)
            else:
                entries = list(stacked(relation, len(data.f)))  # type: ignore[arg-type]
                lost = ~np.isfinite(entries).all(axis=0)
            if self._doubts_zero(data.f):
                own = matrix_of("s", type(relation)(*entries), data.z0, data.waves)
                lost |= (data.f == 0) & ~np.isclose(own, data.s).all(axis=(1, 2))
            if lost.any():
                mended = simplest(basis_from("s", data.s[lost], data.z0[lost], data.waves))
                entries = [np.array(entry) for entry in entries]
                for entry, values in zip(entries, mended, strict=True):
                    entry[lost] = values
        return type(relation)(*entries)

    def _mend(self, s: Array, f: Array) -> None:
        """Fill in the points that the tree leaves open, or refuse the circuit."""

        def unreduced(at: Array) -> Array:
            # A piece may be indeterminate by itself, as an ideal amplifier is without its feedback.
            return self._scattering(self.netlist.network, at)

        def best(at: Array) -> Array:
            found = self._scattering(self.compiled.tree, at)
            lost = np.isnan(found).any(axis=(1, 2))
            if lost.any():
                found[lost] = unreduced(at[lost])
            return found

        lost = np.flatnonzero(np.isnan(s).any(axis=(1, 2)))
        if lost.size:  # one first, so that a hopeless circuit is refused at once
            s[lost[:1]] = self.completed(unreduced(f[lost[:1]]), f[lost[:1]], best, self._refusal)
        if lost.size > 1:
            s[lost[1:]] = unreduced(f[lost[1:]])
        self.completed(s, f, best, self._refusal)

    def _doubts_zero(self, f: Array) -> bool:
        """A controlled source can drive a current or a charge without bound as the frequency falls.

        The equations at 0 Hz may then have a solution that is not the limit. A passive circuit's cannot.
        """
        return self.compiled.is_active and self.compiled.band[1] > _NEAR_ZERO[-1] and not f.all()

    def completed(
        self,
        values: Array,
        f: Array,
        function: Callable[[Array], Array],
        refusal: Callable[[float], Exception],
    ) -> Array:
        """The values with each NaN replaced by the function's limit in frequency."""
        if self._doubts_zero(f):
            ladder = function(_NEAR_ZERO)
            near = next((value for value in ladder if np.isfinite(value).all()), ladder[0])
            if (abs(near - values[f == 0]) > 1e-6 * abs(near).max() + 1e-9).any():
                values[f == 0] = np.nan
        for point in np.flatnonzero(np.isnan(values).reshape(len(f), -1).any(axis=1)):
            values[point] = limit_at(f[point], function, self.compiled.band[1])
            if np.isnan(values[point]).any():
                raise refusal(f[point])
        return values

    def _refusal(self, frequency: float) -> RFChainError:
        network = self.netlist.network
        z0 = self.references(np.array([frequency])).ravel()
        drive = np.eye(network.ports)[None]
        bench = Bench([Immittance(z, 1.0) for z in z0], drive, 0 * drive, np.arange(2 * network.ports))
        return no_answer(self.netlist, self.evaluation, network, bench, frequency)

    def _check_removable(self, inverse: Node, f: Array) -> None:
        (fixture,) = inverse.children
        relation = self.evaluation.relation(fixture, f)
        chain = in_line(relation) if isinstance(relation, Immittance) else relation
        s = matrix_of("s", chain) * np.ones((len(f), 1, 1))
        if doubt := too_weak_to_remove(f, s, WEAKEST_MEASURED if _blocks_in(fixture) else WEAKEST_EXACT):
            warn(f"inverse() in {names_in([fixture])}: {doubt}", place_of([fixture], self.netlist.file))

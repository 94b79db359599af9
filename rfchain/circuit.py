"""`Circuit`: a netlist, parsed and compiled once, and swept as often as wanted."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfchain.arguments import frequencies, number
from rfchain.arrays import Array
from rfchain.engine.choice import Engine, check_engine
from rfchain.engine.evaluation import Evaluation
from rfchain.errors import Location, RFChainError, counted, listing
from rfchain.expressions.values import NOMINAL, Setting
from rfchain.netlist.deck import read_deck
from rfchain.netlist.flatten import Options, flatten, unknown_parameter
from rfchain.netlist.netlist import Netlist
from rfchain.presentation import Presentation
from rfchain.quantities.sample import simulated
from rfchain.result import Result, data_of
from rfchain.simulation import Simulation, compile_netlist
from rfchain.text import normalise, read_text
from rfchain.touchstone import holds_data
from rfchain.tree import Node
from rfchain.units import hertz


class Circuit:
    """Made by `load` and `parse`."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._compiled = compile_netlist(netlist)
        self._inputs = tuple(path.absolute() for path in netlist.files)
        self._title = netlist.title or Path(netlist.file).name

    @property
    def tree(self) -> Node:
        """The compiled tree. Print it: one node a line, each starting with its kind."""
        return self._compiled.tree

    def __repr__(self) -> str:
        ports, parts = len(self._netlist.ports), len(self._netlist.network.members)
        return f"<Circuit {self._title!r}: {counted(ports, 'port')}, {counted(parts, 'element')}>"

    def sweep(
        self,
        f: ArrayLike | None = None,
        params: Mapping[str, complex | str] | None = None,
        engine: Engine = "auto",
    ) -> Result:
        """Simulate at these frequencies in hertz, or at the netlist's own.

        `params` gives top-level `.param`s new values for this sweep. `engine` is "numpy", "compiled",
        or "auto", which turns to the compiled kernel once there is enough work to repay loading it.
        """
        check_engine(engine)
        setting = self._setting(params) if params else NOMINAL
        simulation = Simulation(self._compiled, Evaluation(setting, engine, self._compiled.plans))
        points = self._own_frequencies(setting) if f is None else frequencies(f)
        sample = simulated(simulation, points)
        simulation.tell_doubts(points)
        return Result(Presentation(sample, self._title, self._inputs))

    def _setting(self, params: Mapping[str, complex | str]) -> Setting:
        bits = self._netlist.scope.tunables()
        overrides, changed = {}, 0
        for given, value in params.items():
            name = str(given).lower()
            if name not in bits:
                raise unknown_parameter(name, set(bits), self._netlist.file)
            overrides[name], changed = number(value, f"the parameter '{name}'"), changed | bits[name]
        return Setting(overrides, changed)

    def _own_frequencies(self, setting: Setting) -> Array:
        """From the sweep card, or else the blocks' own points within the band that they all cover."""
        where = Location(self._netlist.file, 1)
        if isinstance(self._netlist.sweep, RFChainError):
            raise self._netlist.sweep
        if self._netlist.sweep is not None:
            with np.errstate(all="ignore"):
                return self._netlist.sweep.frequencies(setting)
        blocks = self._compiled.blocks
        if not blocks:
            raise RFChainError(
                "the netlist has no sweep; add a card such as '.sp lin 201 1G 2G', or give --sweep", where
            )
        low, high = self._compiled.band
        f = np.unique(np.concatenate([block.data.f for block in blocks]))
        f = f[(f >= low * (1 - 1e-9)) & (f <= high * (1 + 1e-9))]
        if not f.size:
            bands = dict.fromkeys(f"{b.name} ({hertz(b.data.f[0])} to {hertz(b.data.f[-1])})" for b in blocks)
            raise RFChainError(
                f"{listing(bands)} have no frequency in common; use data that overlaps", blocks[-1].where
            )
        distinct: Array = f[np.append(True, np.diff(f) > 1e-12 * f[1:])]
        return distinct


def load(
    path: str | os.PathLike[str],
    *,
    subckt: str | None = None,
    ports: Sequence[str] = (),
    data: Mapping[str, Any] | None = None,
) -> Circuit:
    """Read and compile a netlist file.

    `subckt` simulates one of its subcircuits, with each pin as a port. `ports` adds a port at each
    "node" or "plus,minus" of a deck that has none. `data` maps file names in the netlist to results
    or scikit-rf networks that stand for them.
    """
    return load_with(Path(path), _options(subckt, ports, data))


def parse(
    text: str, *, subckt: str | None = None, ports: Sequence[str] = (), data: Mapping[str, Any] | None = None
) -> Circuit:
    """As `load`, from the netlist's text. Its paths are relative to the working directory."""
    if not isinstance(text, str):
        raise RFChainError("parse() takes a netlist's text; for a file, use load()")
    return Circuit(flatten(read_deck(normalise(text), "<netlist>", Path()), _options(subckt, ports, data)))


def netlist_of(circuit: Circuit) -> Netlist:
    """For the rest of the package; a `Circuit` shows users no more than it must."""
    if not isinstance(circuit, Circuit):
        raise RFChainError(
            f"a study needs a Circuit, from load() or parse(), and not {type(circuit).__name__}"
        )
    return circuit._netlist


def has_frequencies(circuit: Circuit) -> bool:
    return circuit._netlist.sweep is not None or bool(circuit._compiled.blocks)


def load_with(path: Path, options: Options) -> Circuit:
    if holds_data(path):
        raise RFChainError(
            "this is a Touchstone file and not a netlist; use read_touchstone()", Location(str(path))
        )
    return Circuit(flatten(read_deck(read_text(path), str(path), path.parent, path), options))


def _options(subckt: str | None, ports: Sequence[str], data: Mapping[str, Any] | None) -> Options:
    places = [ports] if isinstance(ports, str) else [str(place) for place in ports]
    return Options(subckt, places, {name: data_of(network) for name, network in (data or {}).items()})

"""The argument and the options that say what to simulate or read, shared by the commands."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rfchain.errors import Location, RFChainError

if TYPE_CHECKING:
    from rfchain.arrays import Array
    from rfchain.circuit import Circuit
    from rfchain.engine.choice import Engine
    from rfchain.result import Result

_Command = TypeVar("_Command", bound=Callable[..., Any])

_OF_THE_NETLIST = [
    click.argument("file", type=click.Path(path_type=Path)),
    click.option(
        "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a .param another value."
    ),
    click.option("--subckt", metavar="NAME", help="Simulate this subcircuit, with each pin as a port."),
    click.option(
        "--port",
        "port_nodes",
        multiple=True,
        metavar="NODE",
        help="Add a port, at NODE or PLUS,MINUS, to a deck with none.",
    ),
]
_OF_THE_RESULT = [
    click.option(
        "--sweep", metavar='"lin 201 1G 2G"', help="Frequencies, as on a .sp card. Data is resampled."
    ),
    click.option(
        "--extrapolate", type=click.Choice(["hold", "dc"]), help="Let --sweep go outside a data file's band."
    ),
    click.option(
        "--z0", metavar="OHMS", help="Renormalise: one reference, or one for each port, as in 50,75."
    ),
    click.option("--ports", metavar="LIST", help="Keep these ports, in this order, as in 3,1."),
    click.option("--pairs", metavar='"1,2 3,4"', help="The pairs of ports for mixed-mode quantities."),
    click.option(
        "--engine",
        type=click.Choice(["auto", "numpy", "compiled"]),
        default="auto",
        help="The executor; auto picks the faster.",
    ),
]


def _with(options: list[Callable[[_Command], _Command]]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def netlist_options(command: _Command) -> _Command:
    return _with(_OF_THE_NETLIST)(command)


def result_options(command: _Command) -> _Command:
    return _with(_OF_THE_NETLIST + _OF_THE_RESULT)(command)


@dataclass(frozen=True)
class Input:
    file: Path
    settings: tuple[str, ...]
    subckt: str | None
    port_nodes: tuple[str, ...]
    sweep: str | None = None
    extrapolate: Any = None
    z0: str | None = None
    ports: str | None = None
    pairs: str | None = None
    engine: "Engine" = "auto"

    @property
    def is_data(self) -> bool:
        from rfchain.touchstone import holds_data

        return holds_data(self.file)

    def circuit(self) -> "Circuit":
        from rfchain.circuit import load_with
        from rfchain.netlist.flatten import Options

        definitions = {}
        for setting in self.settings:
            name, _, value = (part.strip() for part in setting.partition("="))
            if not name or not value:
                raise RFChainError(
                    f"'{setting}' is not name=value; write it like --set lvia=0.3n", Location("--set")
                )
            definitions[name] = value
        return load_with(self.file, Options(self.subckt, self.port_nodes, definitions=definitions))

    def result(self) -> "Result":
        from rfchain.result import read_touchstone

        if self.is_data:
            if self.settings or self.subckt or self.port_nodes:
                raise RFChainError(
                    "--set, --subckt and --port are for netlists; to pick ports of data, use --ports"
                )
            result = read_touchstone(self.file)
            if self.sweep is not None:
                result = result.resample(_frequencies(self.sweep), extrapolate=self.extrapolate)
        else:
            if self.extrapolate:
                raise RFChainError(
                    "--extrapolate is for data files; in a netlist, put extrapolate= on the block's card"
                )
            result = self.circuit().sweep(
                None if self.sweep is None else _frequencies(self.sweep), engine=self.engine
            )
        return self._adjusted(result)

    def _adjusted(self, result: "Result") -> "Result":
        from rfchain.expressions.spans import loose_text
        from rfchain.netlist.requests import read_pairs

        picked = self.ports.replace(",", " ").split() if self.ports is not None else []
        if self.ports is not None:
            if not all(word.isdecimal() and len(word) < 10 for word in picked):
                raise RFChainError(
                    "--ports takes port numbers, as in 3,1; to add a port at a node, use --port"
                )
            result = result.select(*map(int, picked))
        if self.z0 is not None:
            result = result.renormalize(_impedances(self.z0))
        if self.pairs is not None:
            pairs = read_pairs(loose_text(self.pairs, "--pairs"), result.s.shape[-1])
            result = result.pair(*((plus + 1, minus + 1) for plus, minus in pairs))
        return result


def _frequencies(text: str) -> "Array":
    from rfchain.expressions.scopes import EMPTY_SCOPE
    from rfchain.expressions.spans import loose_text
    from rfchain.expressions.values import NOMINAL
    from rfchain.netlist.cards import Card
    from rfchain.netlist.sweeps import read_sweep

    card = Card(loose_text(text if text.lstrip().startswith(".") else f".sp {text}", "--sweep").line)
    return read_sweep(card, EMPTY_SCOPE).frequencies(NOMINAL)


def _impedances(text: str) -> list[complex]:
    from rfchain.expressions.scopes import EMPTY_SCOPE
    from rfchain.expressions.spans import loose_text

    values = [EMPTY_SCOPE.value_in("Ω", loose_text(part, "--z0")).nominal for part in text.split(",")]
    if any(value is None for value in values):
        raise RFChainError("--z0 cannot depend on the frequency; give a port's z0 in the netlist for that")
    return values

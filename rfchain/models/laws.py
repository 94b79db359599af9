"""The few dependences on frequency that the executors compute themselves, from plain numbers."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rfchain.arrays import Array, Numeric
from rfchain.network.relations import Chain, Immittance, fraction


class Resistance(NamedTuple):
    ohms: Numeric

    def at(self, f: Array) -> Immittance:
        return Immittance.of_impedance(self.ohms)


class Inductance(NamedTuple):
    henries: Numeric

    def at(self, f: Array) -> Immittance:
        return Immittance(*_times_s(self.henries, f))


class Capacitance(NamedTuple):
    farads: Numeric

    def at(self, f: Array) -> Immittance:
        return Immittance(*reversed(_times_s(self.farads, f)))


class Delay(NamedTuple):
    """A lossless line."""

    z0: Numeric
    seconds: Numeric

    def at(self, f: Array) -> Chain:
        cos, sin = cos_sin(f * self.seconds)
        return Chain.reciprocal(cos, 1j * self.z0 * sin, 1j / self.z0 * sin, cos)


Law: TypeAlias = Resistance | Inductance | Capacitance | Delay


def cos_sin(turns: Array) -> tuple[Array, Array]:
    """Of an angle in turns, whose whole part drops out exactly."""
    angle = (turns - np.rint(turns)) * (2 * np.pi)
    return np.cos(angle), np.sin(angle)


def _times_s(value: Numeric, f: Array) -> tuple[Numeric, Numeric]:
    return fraction(f * (2j * np.pi * value))

"""Time a 300-element ladder beside hand-written NumPy and scikit-rf, and check that they agree.

The ladder has 100 sections of series L, shunt C and a line, every value different, and every L is
an expression of one parameter. Each timed call is given a new value of that parameter.
"""

import platform
import statistics
import time

import numpy as np
import skrf

import rfchain

SECTIONS, POINTS = 100, 10_001
F = np.linspace(10e6, 10e9, POINTS)

_random = np.random.default_rng(1)
L = _random.uniform(0.1e-9, 0.3e-9, SECTIONS)
C = _random.uniform(0.04e-12, 0.12e-12, SECTIONS)
Z0 = _random.uniform(45, 55, SECTIONS)
TD = _random.uniform(10e-12, 40e-12, SECTIONS)


def netlist():
    cards = ["Ladder", ".param scale=1", "P1 n0 0", f"P2 n{SECTIONS} 0"]
    for k in range(SECTIONS):
        cards += [
            f"L{k} n{k} m{k} {{scale*{L[k]:.17g}}}",
            f"C{k} m{k} 0 {C[k]:.17g}",
            f"T{k} m{k} 0 n{k + 1} 0 Z0={Z0[k]:.17g} TD={TD[k]:.17g}",
        ]
    return "\n".join(cards)


def to_scattering(a, b, c, d):
    """Of a reciprocal two-port between 50 ohm ports."""
    total = a + b / 50 + c * 50 + d
    s = np.empty((POINTS, 2, 2), complex)
    s[:, 0, 0] = (a + b / 50 - c * 50 - d) / total
    s[:, 1, 1] = (-a + b / 50 - c * 50 + d) / total
    s[:, 0, 1] = s[:, 1, 0] = 2 / total
    return s


def by_hand(scale):
    """One vector for each matrix entry; a series or a shunt element is two updates."""
    omega = 2 * np.pi * F
    jw = 1j * omega
    a, b, c, d = (np.full(POINTS, entry, complex) for entry in (1, 0, 0, 1))
    for k in range(SECTIONS):
        z, y = jw * (scale * L[k]), jw * C[k]
        b += a * z
        d += c * z
        a += b * y
        c += d * y
        angle = omega * TD[k]
        cos, sin = np.cos(angle), np.sin(angle)
        up, down = 1j * Z0[k] * sin, 1j / Z0[k] * sin
        a, b, c, d = a * cos + b * down, a * up + b * cos, c * cos + d * down, c * up + d * cos
    return to_scattering(a, b, c, d)


def by_scikit_rf(scale):
    """Networks built by hand and given to cascade_list, which is far faster than its own elements."""
    frequency = skrf.Frequency.from_f(F, unit="Hz")
    jw = 2j * np.pi * F
    chains = []
    for k in range(SECTIONS):
        cos, sin = np.cos(jw.imag * TD[k]), np.sin(jw.imag * TD[k])
        chains += [
            (1, jw * scale * L[k], 0, 1),
            (1, 0, jw * C[k], 1),
            (cos, 1j * Z0[k] * sin, 1j * sin / Z0[k], cos),
        ]
    networks = [skrf.Network(frequency=frequency, s=to_scattering(*chain), z0=50) for chain in chains]
    return skrf.network.cascade_list(networks).s


def timed(ways, rounds=7):
    """The median seconds of each way. They take turns, so that all meet the same machine."""
    seconds = {name: [] for name in ways}
    for index in range(rounds):
        for name, (way, calls) in ways.items():
            for call in range(calls):
                start = time.perf_counter()
                way(1 + 0.01 * index + 0.0001 * (call + 1))
                seconds[name].append(time.perf_counter() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def main():
    circuit = rfchain.parse(netlist())

    def by_rfchain(engine):
        return lambda scale: circuit.sweep(F, params={"scale": scale}, engine=engine).s

    ways = {
        "hand-written NumPy": (by_hand, 5),
        "scikit-rf": (by_scikit_rf, 1),
        "rfchain, numpy": (by_rfchain("numpy"), 5),
        "rfchain, compiled": (by_rfchain("compiled"), 30),
    }
    expected = by_hand(1.1)
    gaps = {name: abs(way(1.1) - expected).max() for name, (way, _) in ways.items()}
    if max(gaps.values()) > 1e-9:
        raise SystemExit(f"the answers disagree: {gaps}")
    seconds = timed(ways)
    print(
        f"{3 * SECTIONS} elements, {POINTS:,} points; Python {platform.python_version()}, "
        f"NumPy {np.__version__}"
    )
    print(f"{'':20}{'ms':>9}{'times NumPy':>13}{'largest gap in S':>18}")
    for name, taken in seconds.items():
        print(f"{name:20}{taken * 1e3:9.2f}{seconds['hand-written NumPy'] / taken:13.2f}{gaps[name]:18.1e}")


if __name__ == "__main__":
    main()

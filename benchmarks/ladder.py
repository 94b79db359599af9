"""Ladders of series L, shunt C and a line. Every value differs, and every L is an expression of `scale`."""

import compileall
import subprocess
import sys
from pathlib import Path

import numpy as np
import skrf
from timing import Row, agree, ngspice, timed

import rfchain


def frequencies(points):
    return np.linspace(10e6, 10e9, points)


def sections(count):
    """Each one's L, C, Z0 and delay."""
    low, high = [0.1e-9, 0.04e-12, 45, 10e-12], [0.3e-9, 0.12e-12, 55, 40e-12]
    return np.random.default_rng(1).uniform(low, high, (count, 4)).tolist()


def netlist(count, points=10_001, tolerance=""):
    cards = ["Ladder", ".param scale=1", f".sp lin {points} 10meg 10G"]
    cards += ["V1 n0 0 dc 0 ac 1 portnum 1 z0 50", f"V2 n{count} 0 dc 0 ac 0 portnum 2 z0 50"]
    for k, (l, c, z0, td) in enumerate(sections(count)):
        cards += [
            f"L{k} n{k} m{k} {{scale*{l!r}}}",
            f"C{k} m{k} 0 {c!r} {tolerance}",
            f"T{k} m{k} 0 n{k + 1} 0 Z0={z0!r} TD={td!r}",
        ]
    return "\n".join(cards)


def to_scattering(a, b, c, d):
    """Of a reciprocal two-port between 50 ohm ports."""
    total = a + b / 50 + c * 50 + d
    s = np.empty((*total.shape, 2, 2), complex)
    s[..., 0, 0] = (a + b / 50 - c * 50 - d) / total
    s[..., 1, 1] = (-a + b / 50 - c * 50 + d) / total
    s[..., 0, 1] = s[..., 1, 0] = 2 / total
    return s


def by_hand(values, f, scale):
    """One vector for each matrix entry, and two updates for an L or a C. A column of scales broadcasts."""
    omega = 2 * np.pi * f
    jw = 1j * omega
    a, b, c, d = (np.full((*np.shape(scale)[:1], len(f)), entry, complex) for entry in (1, 0, 0, 1))
    for henries, farads, z0, td in values:
        z, y = jw * (scale * henries), jw * farads
        b += a * z
        d += c * z
        a += b * y
        c += d * y
        angle = omega * td
        cos, sin = np.cos(angle), np.sin(angle)
        up, down = 1j * z0 * sin, 1j / z0 * sin
        a, b, c, d = a * cos + b * down, a * up + b * cos, c * cos + d * down, c * up + d * cos
    return to_scattering(a, b, c, d)


def by_networks(values, f, scale):
    """Networks built by hand and given to scikit-rf's cascade_list."""
    frequency, jw, chains = skrf.Frequency.from_f(f, unit="Hz"), 2j * np.pi * f, []
    for l, c, z0, td in values:
        cos, sin = np.cos(jw.imag * td), np.sin(jw.imag * td)
        chains += [(1, jw * scale * l, 0, 1), (1, 0, jw * c, 1), (cos, 1j * z0 * sin, 1j * sin / z0, cos)]
    networks = [skrf.Network(frequency=frequency, s=to_scattering(*chain), z0=50) for chain in chains]
    return skrf.network.cascade_list(networks).s


def by_elements(values, f, scale):
    """With scikit-rf's own elements."""
    media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(f, unit="Hz"), 50, 50, gamma=2j * np.pi * f)
    networks = []
    for l, c, z0, td in values:
        networks += [media.inductor(scale * l), media.shunt_capacitor(c), media.line(td, "m", z0=z0)]
    return skrf.network.cascade_list(networks).s


def sweeper(count, f, engine="auto"):
    circuit = rfchain.parse(netlist(count))
    return lambda scale: circuit.sweep(f, params={"scale": scale}, engine=engine).s


def ladder(_):
    values, f = sections(100), frequencies(10_001)
    ways = [(sweeper(100, f, "compiled"), 50), (sweeper(100, f, "numpy"), 3)]
    ways += [(lambda x, way=way: way(values, f, x), 1) for way in (by_networks, by_elements)]
    for way, _ in ways:
        agree(way(1.1), by_hand(values, f, 1.1), 1e-7)
    hand, ours, plain, networks, elements = timed((lambda x: by_hand(values, f, x), 5), *ways, rounds=5)
    yield Row("Ladder", ours, "NumPy", hand, 20)
    yield Row("Ladder", ours, "scikit-rf, cascade_list", networks)
    yield Row("Ladder", ours, "scikit-rf, its elements", elements)
    yield Row("Ladder, engine numpy", plain, "NumPy", hand)


def batch(_):
    values, f, scales = sections(10), frequencies(201), np.linspace(0.5, 1.5, 10_000)
    sweep = sweeper(10, f)
    agree(sweep(scales), by_hand(values, f, scales[:, None]))
    ours, hand = timed(
        (lambda x: sweep(x * scales), 3), (lambda x: by_hand(values, f, x * scales[:, None]), 1)
    )
    yield Row("Batch", ours, "NumPy", hand, 10)


def small(_):
    values, f = sections(3), frequencies(201)
    for engine, target in (("compiled", 0.5), ("numpy", 0.5)):
        sweep = sweeper(3, f, engine)
        agree(sweep(1.1), by_hand(values, f, 1.1))
        ours, hand = timed((sweep, 300), (lambda x: by_hand(values, f, x), 300))
        yield Row(f"Small, engine {engine}", ours, "NumPy", hand, target)


def process(folder):
    compileall.compile_dir(Path(rfchain.__file__).parent, quiet=1)  # as installing does
    (folder / "ladder.cir").write_text(netlist(100))
    command = [sys.executable, "-m", "rfchain", "run", "ladder.cir", "-o", "ours.s2p"]
    ours, theirs = timed(
        (lambda _: subprocess.run(command, cwd=folder, capture_output=True, check=True), 1),
        (ngspice(netlist(100), "let Rbase=50\nwrs2p theirs.s2p", folder), 1),
        rounds=11,
    )
    agree(
        *(np.loadtxt(folder / name, comments=["!", "#"])[:, 1:] for name in ("ours.s2p", "theirs.s2p")), 1e-6
    )
    yield Row("Ladder, file to file", ours, "ngspice", theirs, 1.25)


def scaling(_):
    def swept(count, points):
        text = netlist(count, points)
        return lambda scale: rfchain.parse(text.replace("scale*", f"{scale}*scale*")).sweep()

    def tried(trials):
        text = netlist(10, 201, "tol=5%") + "\n.spec db(s11) < -15"
        return lambda _: rfchain.monte_carlo(rfchain.parse(text), trials)

    for what, few, many in (
        ("3,000 to 30,000 elements", swept(1000, 1001), swept(10_000, 1001)),
        ("1e5 to 1e6 points", swept(100, 100_000), swept(100, 1_000_000)),
        ("1e4 to 1e5 trials", tried(10_000), tried(100_000)),
    ):
        once, tenfold = timed((few, 1), (many, 1), rounds=3)
        yield Row(what, tenfold, "ten times the smaller", 10 * once, 10 / 13)


_MEASURE = """
import re, sys, rfchain
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
circuit = rfchain.parse(sys.stdin.read())
circuit.sweep([1e9], engine=sys.argv[1])
before = peak()
result = circuit.sweep(engine=sys.argv[1])
print((peak() - before - result.s.nbytes - result.f.nbytes) / 1e6)
"""


def memory(_):
    for engine in ("compiled", "numpy"):
        command = [sys.executable, "-c", _MEASURE, engine]
        extra = float(subprocess.check_output(command, input=netlist(100, 1_000_000), text=True))
        yield f"A million points, engine {engine}: {extra:.0f} MB beyond result and imports (target 150)"

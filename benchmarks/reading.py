"""Reading Touchstone files."""

import numpy as np
import skrf
from timing import Row, agree, timed

import rfchain


def write(path, points, ports):
    random = np.random.default_rng(points)
    rows = 1 if ports == 2 else ports
    lines = ["! random numbers", "# Hz S MA R 50"]
    for point in range(points):
        for row, values in enumerate(random.random((rows, 2 * ports**2 // rows))):
            lines.append((" " if row else f"{1e6 * (point + 1):.0f} ") + " ".join(f"{x:.9e}" for x in values))
    path.write_text("\n".join(lines) + "\n")


def by_scikit_rf(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network.s


def reading(folder):
    for ports in (2, 4):
        path = folder / f"random.s{ports}p"
        write(path, 50_000, ports)
        agree(rfchain.read_touchstone(path).s, by_scikit_rf(path), 1e-12)
        ours, theirs = timed(
            (lambda _, path=path: rfchain.read_touchstone(path), 1),
            (lambda _, path=path: by_scikit_rf(path), 1),
        )
        yield Row(f"Reading 50,000 points of {ports} ports", ours, "scikit-rf", theirs)

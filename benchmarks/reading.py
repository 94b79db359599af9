"""Time reading Touchstone files beside scikit-rf, and check that they agree."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import skrf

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


def main():
    ways = {"rfchain": lambda path: rfchain.read_touchstone(path).s, "scikit-rf": by_scikit_rf}
    print(f"{'ports':>5}{'points':>9}{'rfchain ms':>12}{'scikit-rf ms':>14}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for ports, points in ((2, 5_000), (2, 50_000), (4, 50_000)):
            path = Path(folder, f"random.s{ports}p")
            write(path, points, ports)
            if abs(ways["rfchain"](path) - by_scikit_rf(path)).max() > 1e-12:
                raise SystemExit("the readers disagree")
            seconds = {name: [] for name in ways}
            for _ in range(7):
                for name, way in ways.items():
                    start = time.perf_counter()
                    way(path)
                    seconds[name].append(time.perf_counter() - start)
            ours, theirs = (statistics.median(times) for times in seconds.values())
            print(f"{ports:5}{points:9,}{ours * 1e3:12.1f}{theirs * 1e3:14.1f}{theirs / ours:7.2f}")


if __name__ == "__main__":
    main()

"""Time a 20 by 20 RLC plane, which no rule reduces, beside ngspice, and check that they agree."""

import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import rfchain

SIDE, POINTS = 20, 1001


def netlist():
    last = SIDE - 1
    cards = ["Plane", "V1 n0_0 0 dc 0 ac 1 portnum 1 z0 50", f"V2 n{last}_{last} 0 dc 0 ac 0 portnum 2 z0 50"]
    for row in range(SIDE):
        for column in range(SIDE):
            here = f"{row}_{column}"
            cards.append(f"C{here} n{here} 0 1p")
            for way, (down, right) in {"h": (row, column + 1), "v": (row + 1, column)}.items():
                if max(down, right) < SIDE:
                    cards.append(f"R{way}{here} n{here} {way}{here} 0.02")
                    cards.append(f"L{way}{here} {way}{here} n{down}_{right} 0.25n")
    return "\n".join([*cards, f".sp lin {POINTS} 1meg 5G"])


def by_ngspice():
    """S21, and the seconds that the whole process took."""
    with tempfile.TemporaryDirectory() as folder:
        control = ".options noopac\n.control\nrun\noption numdgt=15\nwrdata s21.txt s_2_1\n.endc\n.end\n"
        Path(folder, "plane.cir").write_text(f"{netlist()}\n{control}")
        start = time.perf_counter()
        subprocess.run(["ngspice", "-b", "plane.cir"], cwd=folder, capture_output=True, check=False)
        seconds = time.perf_counter() - start
        table = np.loadtxt(Path(folder, "s21.txt"))
    return table[:, 1] + 1j * table[:, 2], seconds


def main():
    start = time.perf_counter()
    s21 = rfchain.parse(netlist()).sweep()["s21"]
    seconds = time.perf_counter() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{SIDE} by {SIDE} plane, {POINTS:,} points")
    print(f"rfchain, from the text: {seconds:.2f} s, peak memory {megabytes:.0f} MB")
    if not shutil.which("ngspice"):
        raise SystemExit("ngspice is not installed, so there is nothing to compare with")
    expected, theirs = by_ngspice()
    gap = abs(s21 - expected).max()
    if gap > 1e-8:
        raise SystemExit(f"the answers disagree by {gap:.1e}")
    print(
        f"ngspice: {theirs:.2f} s, which is {theirs / seconds:.2f} times that; largest gap in S21 {gap:.1e}"
    )


if __name__ == "__main__":
    main()

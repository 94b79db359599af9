"""What every workload needs: timing in turns, checking answers, and a row of the table."""

import itertools
import shutil
import statistics
import subprocess
import time
from typing import NamedTuple

import numpy as np

_settings = itertools.count(1)


class Row(NamedTuple):
    workload: str
    ours: float  # seconds
    peer: str
    theirs: float
    target: float | None = None  # the least that theirs over ours should be


def timed(*ways, rounds=7):
    """The median seconds of each (function, calls). They take turns, so that all meet the same machine.

    Each call is given a number near 1 that no call had before, so that nothing can be remembered.
    """
    seconds = [[] for _ in ways]
    for _ in range(rounds):
        for times, (way, calls) in zip(seconds, ways, strict=True):
            for _ in range(calls):
                setting, start = 1 + 1e-6 * next(_settings), time.perf_counter()
                way(setting)
                times.append(time.perf_counter() - start)
    return [statistics.median(times) for times in seconds]


def agree(ours, theirs, tolerance=1e-9):
    if not (gap := np.abs(ours - theirs).max()) <= tolerance:
        raise SystemExit(f"the answers disagree by {gap:.1e}")


def ngspice(deck, commands, folder):
    """A function that runs the deck, and then the commands, in a process of its own."""
    if not shutil.which("ngspice"):
        raise SystemExit("this workload needs ngspice")
    (folder / "peer.cir").write_text(f"{deck}\n.options noopac\n.control\nrun\n{commands}\n.endc\n.end\n")
    return lambda _: subprocess.run(
        ["ngspice", "-b", "peer.cir"], cwd=folder, capture_output=True, check=False
    )

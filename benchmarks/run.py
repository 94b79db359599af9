"""Run each workload beside its peer, check that their answers agree, and print the ratios.

With no arguments it runs them all; otherwise those that are named.
"""

import sys
import tempfile
from pathlib import Path

from ladder import batch, ladder, memory, process, scaling, small
from microstrip import microstrip
from plane import plane
from reading import reading

WORKLOADS = {
    workload.__name__: workload
    for workload in (ladder, batch, small, process, plane, microstrip, reading, scaling, memory)
}


def line(row):
    ratio = row.theirs / row.ours
    verdict = "" if row.target is None else f"{row.target:8.3g}  {'met' if ratio >= row.target else 'SHORT'}"
    return (
        f"{row.workload:34}{row.ours * 1e3:10.3f}  {row.peer:25}{row.theirs * 1e3:10.3f}{ratio:8.2f}{verdict}"
    )


def main(names):
    if unknown := set(names) - set(WORKLOADS):
        raise SystemExit(f"no workload {', '.join(unknown)}; there are {', '.join(WORKLOADS)}")
    print(f"{'workload':34}{'ms':>10}  {'peer':25}{'ms':>10}{'ratio':>8}{'target':>8}")
    for name in names or WORKLOADS:
        with tempfile.TemporaryDirectory() as folder:
            for row in WORKLOADS[name](Path(folder)):
                print(row if isinstance(row, str) else line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

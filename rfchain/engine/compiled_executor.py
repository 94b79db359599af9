"""Running a plan in the compiled kernel: its tables are filled in and its tiles shared out."""

import threading
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from rfchain.arrays import Array
from rfchain.engine import kernel
from rfchain.engine.numpy_executor import Tables
from rfchain.engine.plan import Op, Plan
from rfchain.engine.threads import run_all, thread_count
from rfchain.points import Points
from rfchain.tree import Node

_TABLES_AT_ONCE = 8
_WORK_PER_THREAD = 200_000  # steps times points; less than this does not repay waking a thread
_compiling = threading.Lock()


class _Segment(NamedTuple):
    """A run of steps with few enough tables to hold them all in memory."""

    steps: Array
    height: int
    tables: tuple[Node, ...]
    table_ports: Array


@cache
def _kernel() -> Callable[..., None]:
    with _compiling:
        return kernel.compile_run()


def _segments(plan: Plan) -> list[_Segment]:
    if "segments" not in plan.derived:
        steps = np.array([(getattr(kernel, op.name), operand) for op, operand in plan.steps], np.int64)
        at_tables = [index for index, (op, _) in enumerate(plan.steps) if op is Op.TABLE]
        steps[at_tables, 1] %= _TABLES_AT_ONCE
        cuts = [0, *at_tables[_TABLES_AT_ONCE::_TABLES_AT_ONCE], len(steps)]
        segments = []
        for index, (start, stop) in enumerate(pairwise(cuts)):
            tables = plan.tables[index * _TABLES_AT_ONCE : (index + 1) * _TABLES_AT_ONCE]
            ports = np.array([table.ports for table in tables], np.int64)
            segments.append(_Segment(steps[start:stop], plan.heights[start], tables, ports))
        plan.derived["segments"] = segments
    return cast(list[_Segment], plan.derived["segments"])


def run(plan: Plan, at: Points, tables: Tables) -> tuple[Array, Array]:
    """The result's entries as rows over the points, and the points that must be done again carefully."""
    out = np.empty((len(at), 6 if plan.ports == 2 else 2), complex)
    return out.T, _execute(plan, at, tables, kernel.AS_ROWS, (0j, 0j), out)


def scatter(plan: Plan, at: Points, tables: Tables, z0: tuple[complex, complex], out: Array) -> Array:
    """Write a two-port's S into `out`, (points, 2, 2); return the points that must be done again."""
    return _execute(plan, at, tables, kernel.AS_SCATTERING, z0, out.reshape(len(at), 4))


def _tiles(plan: Plan, at: Points) -> tuple[Array, Array]:
    """The frequencies, and the tiles that cover the points as `kernel.run` takes them."""
    if not plan.varying.size or not isinstance(at.places, range):
        at = Points.grid(at.f)  # to the kernel all rows are alike
    start, stop, width = at.places[0], at.places[-1] + 1, len(at.axis)
    rows = np.arange(start // width, -(-stop // width))
    firsts = (rows[:, None] * width + np.arange(0, width, kernel.TILE)).ravel()
    firsts = np.append(start, firsts[(firsts > start) & (firsts < stop)])
    tiles = np.column_stack([*np.divmod(firsts, width), np.diff(firsts, append=stop), firsts - start])
    return np.require(at.axis, float, ["C", "W"]), tiles


def _execute(
    plan: Plan, at: Points, tables: Tables, finish: int, z0: tuple[complex, complex], out: Array
) -> Array:
    segments, (f, tiles) = _segments(plan), _tiles(plan, at)
    lost = np.zeros(len(at), bool)
    threads = max(1, min(thread_count(), len(tiles), len(plan.steps) * len(at) // _WORK_PER_THREAD))
    shares = [
        slice(len(tiles) * index // threads, len(tiles) * (index + 1) // threads) for index in range(threads)
    ]
    # Between segments every tile's stack must be kept; otherwise a thread reuses one, in its cache.
    kept = len(segments) > 1
    stacks, work = (
        _aligned(len(tiles) if kept else threads, plan.depth * kernel.ENTRY),
        _aligned(threads, kernel.WORK),
    )
    values = np.empty((len(segments[0].tables), 6, len(at)), complex)
    numbers = plan.numbers, plan.varying, plan.by_row
    for segment in segments:
        for rows, table in zip(values, segment.tables, strict=False):
            for row, entry in zip(rows, tables(table, at), strict=False):
                row[:] = entry
        job = partial(_kernel(), segment.steps, segment.height, *numbers, values, segment.table_ports, f)
        ending = (finish if segment is segments[-1] else kernel.UNFINISHED, *z0, out, lost)
        run_all(
            [
                partial(
                    job,
                    tiles[share],
                    stacks[share] if kept else stacks[index : index + 1],
                    work[index],
                    *ending,
                )
                for index, share in enumerate(shares)
            ]
        )
    return lost


def _aligned(rows: int, columns: int) -> Array:
    """Floats that start on a cache line, which wide vector loads would otherwise straddle."""
    memory = np.empty(rows * columns + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + rows * columns].reshape(rows, columns)

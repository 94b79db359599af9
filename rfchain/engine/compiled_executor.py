"""Running a plan in the compiled kernel: its tables are filled in and its tiles shared out."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfchain.arrays import Array
from rfchain.engine.kernel import plans, tiles
from rfchain.engine.kernel.compiling import entry_point
from rfchain.engine.numpy_executor import Tables
from rfchain.engine.plan import Op, Plan
from rfchain.engine.threads import run_all, shares_of
from rfchain.points import Points
from rfchain.tree import Node

_TABLES_AT_ONCE = 8
_MOST_TABULATED_LINES = 2000  # at 2 kB each


class _Segment(NamedTuple):
    """A run of steps with few enough tables to hold them all in memory."""

    steps: Array
    height: int
    tables: tuple[Node, ...]
    table_ports: Array
    delays: Array  # the places of its lines' delays among the numbers


def _segments(plan: Plan) -> list[_Segment]:
    if "segments" not in plan.derived:
        steps = np.array([(getattr(tiles, op.name), operand, 0) for op, operand in plan.steps], np.int64)
        at_tables = [index for index, (op, _) in enumerate(plan.steps) if op is Op.TABLE]
        steps[at_tables, 1] %= _TABLES_AT_ONCE
        cuts = [0, *at_tables[_TABLES_AT_ONCE::_TABLES_AT_ONCE], len(steps)]
        segments = []
        for index, (start, stop) in enumerate(pairwise(cuts)):
            own, tables = steps[start:stop], plan.tables[index * _TABLES_AT_ONCE :][:_TABLES_AT_ONCE]
            ports, is_line = np.array([table.ports for table in tables], np.int64), own[:, 0] == tiles.LINE
            own[is_line, 2] = range(is_line.sum())
            segments.append(_Segment(own, plan.heights[start], tables, ports, own[is_line, 1] + 1))
        plan.derived["segments"] = segments
    return list(plan.derived["segments"])


def run(plan: Plan, at: Points, tables: Tables) -> tuple[Array, Array]:
    """The result's entries as rows over the points, and the points that must be done again carefully."""
    out = np.empty((len(at), 6 if plan.ports == 2 else 2), complex)
    return out.T, _execute(plan, at, tables, plans.AS_ROWS, (0j, 0j), out)


def scatter(plan: Plan, at: Points, tables: Tables, z0: Sequence[complex], out: Array) -> Array:
    """Write a two-port's S into `out`, (points, 2, 2); return the points that must be done again."""
    return _execute(plan, at, tables, plans.AS_SCATTERING, z0, out.reshape(len(at), 4))


def _tabulated_lines(plan: Plan, segment: _Segment, tile_count: int) -> int:
    """Their turns take as long as a tile to tabulate, and hold only while the delays stay the same."""
    pays = tile_count > 4 and len(segment.delays) <= _MOST_TABULATED_LINES
    move = plan.varying.size and np.isin(segment.delays, plan.varying).any()
    return len(segment.delays) if pays and not move else 0


def _execute(plan: Plan, at: Points, tables: Tables, finish: int, z0: Sequence[complex], out: Array) -> Array:
    grid = at if isinstance(at.places, range) else Points.grid(at.f)  # then all rows are alike
    f, segments, lost = np.ascontiguousarray(grid.axis), _segments(plan), np.zeros(len(at), bool)
    f = f if f.flags.writeable else f.copy()  # Numba would compile again for a read-only array
    first, last = (
        place // len(f) * -(-len(f) // tiles.TILE) + place % len(f) // tiles.TILE
        for place in (grid.places[0], grid.places[-1])
    )
    shares = shares_of(range(first, last + 1), len(plan.steps) * len(at))
    # Between segments every tile's stack must be kept; otherwise a thread reuses one, in its cache.
    stacks = [np.empty((len(share) if segments[1:] else 1, plan.depth * tiles.ENTRY + 8)) for share in shares]
    values = np.empty((len(segments[0].tables), 6, len(at)), complex)
    for segment in segments:
        for rows, table in zip(values, segment.tables, strict=False):
            for row, entry in zip(rows, tables(table, at), strict=False):
                row[:] = entry
        numbers = plan.numbers, plan.varying, plan.by_row, _tabulated_lines(plan, segment, last + 1 - first)
        known = segment.steps, segment.height, *numbers, values, segment.table_ports, f, grid.places[0]
        ending = finish if segment is segments[-1] else plans.UNFINISHED, *z0, out, lost
        job = partial(entry_point(plans.run, plans.SIGNATURE), *known)
        run_all(
            [partial(job, own.start, own.stop, x, *ending) for own, x in zip(shares, stacks, strict=True)]
        )
    return lost

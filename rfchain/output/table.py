"""Tables for the terminal."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfchain.arrays import Array
from rfchain.output.traces import Trace
from rfchain.units import prefix_for

SHORT_TABLE = 21
"""Rows; a longer sweep is shown at evenly chosen points."""


def table_lines(along: Trace, traces: Sequence[Trace], the_rest: str | None) -> Iterator[str]:
    """Every row; or a selection, if `the_rest` says how to get the others."""
    count = len(along.values)
    rows = np.arange(count)
    if the_rest and count > SHORT_TABLE:
        rows = np.linspace(0, count - 1, SHORT_TABLE).round().astype(int)
    first = _frequencies(along.values[rows]) if along.unit == "Hz" else _column(along, rows)
    columns = [first, *(_column(trace, rows) for trace in traces)]
    yield from aligned(list(zip(*columns, strict=True)), right=range(len(columns)), ruled=True)
    if len(rows) < count:
        yield f"{len(rows)} of {count:,} points; {the_rest}"


def aligned(
    rows: Sequence[Sequence[str]], right: Sequence[int] = (), *, ruled: bool = False
) -> Iterator[str]:
    """Rows as lines of columns; those in `right` are flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rule = [["─" * width for width in widths]] * ruled
    for row in [rows[0], *rule, *rows[1:]]:
        cells = enumerate(zip(row, widths, strict=True))
        yield "  ".join(
            cell.rjust(width) if i in right else cell.ljust(width) for i, (cell, width) in cells
        ).rstrip()


def _frequencies(f: Array) -> list[str]:
    """Each with its own prefix, and as many digits as tell them apart."""
    scaled = [(x / factor, unit) for x in f for factor, unit in [prefix_for(x, "Hz")]]
    for digits in range(6, 16):
        cells = [f"{x:.{digits}g} {unit:>3}" for x, unit in scaled]
        if len(set(cells)) == len(np.unique(f)):
            break
    return ["freq", *cells]


def _column(trace: Trace, rows: Array) -> list[str]:
    values = trace.values[rows]
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    factor, unit = 1.0, trace.unit
    if sizes.size and not 0.1 <= np.median(sizes) < 10_000:
        factor, unit = prefix_for(float(np.median(sizes)), unit)
    if unit.startswith("dB") or unit == "°":
        cells = [f"{x:z.{2 if unit == '°' else 3}f}" for x in values.tolist()]
    else:
        cells = [
            _number(x / factor) if np.isfinite(x) else str(abs(x) if trace.is_complex else x)
            for x in values.tolist()
        ]
    return [f"{trace.label} [{unit}]" if unit else trace.label, *cells]


def _number(x: complex) -> str:
    if not isinstance(x, complex):
        return f"{x:z#.5g}".rstrip(".")
    real, imaginary = (part if abs(part) > 1e-13 * abs(x) else 0.0 for part in (x.real, x.imag))
    return f"{_number(real)} {'-' if imaginary < 0 else '+'} {_number(abs(imaginary))}j"

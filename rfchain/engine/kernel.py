"""The compiled form of a plan's operations. Importing this module imports Numba.

Each stack entry is a tile of frequencies: twelve rows of TILE floats, the real and imaginary parts
of (a, b, c, d, f, r) or of (n, d). The rows' fixed offsets let LLVM vectorise every loop over a tile.

Numba's cache notices changes to this file alone, so nothing is imported from the rest of rfchain.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

TILE = 128
ENTRY = 12 * TILE
OHMS = 64.0
SHRUNK = 1e-5
UNBOUNDED = 1e13

SERIES_R, SERIES_L, SERIES_C, SHUNT_R, SHUNT_L, SHUNT_C, LINE = range(7)
THROUGH, PART_R, PART_L, PART_C, TABLE, COPY = range(7, 13)
IN_LINE, ACROSS, STUB, FLIP, INVERSE, RESCALE = range(13, 19)
FOLD, CASCADE, SUM, KEEP_TOP = range(19, 23)

UNFINISHED, AS_ROWS, AS_SCATTERING = range(3)
"""What `run` writes after its last step."""

A, B, C, D, F, R = range(6)

# A thread's working space: a real matrix in four rows, then these.
_HERTZ, _OVER_OMEGA, _LOST, WORK = range(4 * TILE, 8 * TILE, TILE)

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that in the lowest bits

# Fused multiply-adds only: the other fast-math flags would assume away the NaNs that mark lost points.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

_SIN = tuple((-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COS = tuple((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n) for n in range(8, -1, -1))


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(**OPTIONS)(function))


def _inlined(function: _Function) -> _Function:
    return cast(_Function, numba.njit(forceinline=True, **OPTIONS)(function))


@_inlined
def _get(x: Floats, row: int, k: int) -> complex:
    return complex(x[np.uint64(2 * row * TILE + k)], x[np.uint64((2 * row + 1) * TILE + k)])


@_inlined
def _put(x: Floats, row: int, k: int, value: complex) -> None:
    x[np.uint64(2 * row * TILE + k)] = value.real
    x[np.uint64((2 * row + 1) * TILE + k)] = value.imag


@_inlined
def _times(value: complex, real: float) -> complex:
    return complex(value.real * real, value.imag * real)


@_inlined
def _times_j(value: complex, real: float) -> complex:
    return complex(-value.imag * real, value.real * real)


@_inlined
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@_inlined
def _matrix_size(x: Floats, k: int) -> float:
    return (
        _size(_get(x, A, k))
        + _size(_get(x, B, k)) / OHMS
        + _size(_get(x, C, k)) * OHMS
        + _size(_get(x, D, k))
    )


@_inlined
def _unit_scale(size: float) -> float:
    """The power of two that brings `size` near 1, from its exponent bits."""
    exponent = np.float64(size).view(np.int64) & 0x7FF0000000000000
    return np.int64(0x7FD0000000000000 - exponent).view(np.float64)


@_inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@_inlined
def _cos_sin(quarter_turns: float) -> tuple[float, float]:
    """Taylor series about the nearest quarter turn; a library call would stop vectorisation."""
    shifted = quarter_turns + _ROUNDER
    x = quarter_turns - (shifted - _ROUNDER)
    cos, sin = _polynomial(_COS, x * x), x * _polynomial(_SIN, x * x)
    quadrant = np.float64(shifted).view(np.int64)
    cos, sin = (-sin, cos) if quadrant & 1 else (cos, sin)
    return (-cos, -sin) if quadrant & 2 else (cos, sin)


@_inlined
def _add_real(x: Floats, to: int, of: int, real: float) -> None:
    """Add a multiple of one column of the chain matrix to the other."""
    for k in range(TILE):
        _put(x, to, k, _get(x, to, k) + _times(_get(x, of, k), real))
        _put(x, to + 2, k, _get(x, to + 2, k) + _times(_get(x, of + 2, k), real))


@_inlined
def _add_imaginary(x: Floats, to: int, of: int, op: int, number: float, work: Floats) -> None:
    row, factor = _reactance(op, number)
    for k in range(TILE):
        imaginary = work[np.uint64(row + k)] * factor
        _put(x, to, k, _get(x, to, k) + _times_j(_get(x, of, k), imaginary))
        _put(x, to + 2, k, _get(x, to + 2, k) + _times_j(_get(x, of + 2, k), imaginary))


@_inlined
def _reactance(op: int, number: float) -> tuple[int, float]:
    """An L's or a C's reactance or susceptance, as a row of `work` and a factor."""
    if op in (SERIES_L, SHUNT_C):
        return _HERTZ, 2 * np.pi * number
    return _OVER_OMEGA, -1 / number


@_compiled
def _lossless(x: Floats, steps: NDArray[np.int64], numbers: Floats, work: Floats) -> None:
    """Extend a chain by a run of L, C and lines.

    Their product is [[a, jb], [jc, d]] with real a, b, c and d, which takes half the arithmetic.
    """
    a, b, c, d = 0, TILE, 2 * TILE, 3 * TILE
    for k in range(TILE):
        work[a + k], work[b + k], work[c + k], work[d + k] = 1.0, 0.0, 0.0, 1.0
    for step in range(len(steps)):
        op, number = steps[step, 0], numbers[steps[step, 1]]
        if op == LINE:
            y0, quarters = 1 / number, 4 * numbers[steps[step, 1] + 1]
            for k in range(TILE):
                cos, sin = _cos_sin(work[_HERTZ + k] * quarters)
                up, down = sin * number, sin * y0
                pa, pb, pc, pd = work[a + k], work[b + k], work[c + k], work[d + k]
                work[a + k], work[b + k] = pa * cos - pb * down, pb * cos + pa * up
                work[c + k], work[d + k] = pc * cos + pd * down, pd * cos - pc * up
            continue
        row, factor = _reactance(op, number)
        if op <= SERIES_C:
            for k in range(TILE):
                reactance = work[np.uint64(row + k)] * factor
                work[b + k] += work[a + k] * reactance
                work[d + k] -= work[c + k] * reactance
        else:
            for k in range(TILE):
                susceptance = work[np.uint64(row + k)] * factor
                work[a + k] -= work[b + k] * susceptance
                work[c + k] += work[d + k] * susceptance
    for k in range(TILE):
        pa, pb, pc, pd = work[a + k], work[b + k], work[c + k], work[d + k]
        p, q, u, v = _get(x, A, k), _get(x, B, k), _get(x, C, k), _get(x, D, k)
        _put(x, A, k, _times(p, pa) + _times_j(q, pc))
        _put(x, B, k, _times(q, pd) + _times_j(p, pb))
        _put(x, C, k, _times(u, pa) + _times_j(v, pc))
        _put(x, D, k, _times(v, pd) + _times_j(u, pb))


@_inlined
def _lossless_until(steps: NDArray[np.int64], start: int) -> int:
    """The end of the run of L, C and lines that begins at `start`, if it is worth taking as one."""
    stop = start
    while stop < len(steps) and steps[stop, 0] <= LINE and steps[stop, 0] not in (SERIES_R, SHUNT_R):
        stop += 1
    return stop if stop - start > 3 or steps[start, 0] == LINE else start


@_compiled
def _rescale(x: Floats) -> None:
    for k in range(TILE):
        scale = _unit_scale(_matrix_size(x, k) + _size(_get(x, F, k)) + _size(_get(x, R, k)))
        for row in range(6):
            _put(x, row, k, _times(_get(x, row, k), scale))


@_inlined
def _put_part(x: Floats, k: int, n: complex, d: complex) -> None:
    scale = _unit_scale(_size(n) + _size(d) * OHMS)
    _put(x, 0, k, _times(n, scale))
    _put(x, 1, k, _times(d, scale))


@_inlined
def _put_chain(
    x: Floats, k: int, a: complex, b: complex, c: complex, d: complex, f: complex, r: complex
) -> None:
    _put(x, A, k, a)
    _put(x, B, k, b)
    _put(x, C, k, c)
    _put(x, D, k, d)
    _put(x, F, k, f)
    _put(x, R, k, r)


@_inlined
def _get_chain(x: Floats, k: int) -> tuple[complex, complex, complex, complex, complex, complex]:
    return _get(x, A, k), _get(x, B, k), _get(x, C, k), _get(x, D, k), _get(x, F, k), _get(x, R, k)


@_compiled
def _part(x: Floats, op: int, number: float, f: Floats) -> None:
    for k in range(TILE):
        reactive = complex(0, f[k] * (2 * np.pi * number))
        n = complex(number) if op == PART_R else reactive if op == PART_L else 1 + 0j
        _put_part(x, k, n, reactive if op == PART_C else 1 + 0j)


@_compiled
def _table(x: Floats, rows: NDArray[np.complex128], start: int, count: int, is_chain: bool) -> None:
    for row in range(6 if is_chain else 2):
        for k in range(TILE):
            _put(x, row, k, rows[row, start + min(k, count - 1)])
    if is_chain:
        _rescale(x)
    else:
        for k in range(TILE):
            _put_part(x, k, _get(x, 0, k), _get(x, 1, k))


@_compiled
def _reshape(x: Floats, op: int, lost: Floats) -> None:
    """The operations that only move the top entry's numbers about."""
    if op in (IN_LINE, ACROSS):
        for k in range(TILE):
            n, d = _get(x, 0, k), _get(x, 1, k)
            both, b, c = (d, n, 0j) if op == IN_LINE else (n, 0j, d)
            _put_chain(x, k, both, b, c, both, both, both)
    elif op == STUB:
        for k in range(TILE):
            a, c = _get(x, A, k), _get(x, C, k)
            lost[k] += not _size(a) + _size(c) * OHMS > SHRUNK * _matrix_size(x, k)
            _put_part(x, k, a, c)
    else:
        sign = 1.0 if op == FLIP else -1.0
        for k in range(TILE):
            a, b, c, d, f, r = _get_chain(x, k)
            _put_chain(x, k, d, _times(b, sign), _times(c, sign), a, r, f)


@_compiled
def _fold(both: Floats, in_parallel: bool) -> None:
    for k in range(TILE):
        n1, d1, n2, d2 = _get(both, 0, k), _get(both, 1, k), _get(both, 6, k), _get(both, 7, k)
        total, product = n1 * d2 + n2 * d1, n1 * n2 if in_parallel else d1 * d2
        if _size(total) + _size(product) == 0:
            total = 1 + 0j
        _put_part(both, k, product if in_parallel else total, total if in_parallel else product)


@_compiled
def _cascade(both: Floats, lost: Floats) -> None:
    """`both` holds two entries, one after the other; the result replaces the first."""
    for k in range(TILE):
        bound = SHRUNK * _matrix_size(both, k) * _matrix_size(both, k + ENTRY)
        a1, b1, c1, d1, f1, r1 = _get_chain(both, k)
        a2, b2, c2, d2, f2, r2 = _get_chain(both, k + ENTRY)
        a, b, c, d = a1 * a2 + b1 * c2, a1 * b2 + b1 * d2, c1 * a2 + d1 * c2, c1 * b2 + d1 * d2
        _put_chain(both, k, a, b, c, d, f1 * f2, r1 * r2)
        lost[k] += not _matrix_size(both, k) > bound
    _rescale(both)


@_compiled
def _sum(both: Floats, kind: int, lost: Floats) -> None:
    """Series, parallel, series-parallel or parallel-series, for `kind` 0 to 3."""
    sign = -1.0 if kind < 2 else 1.0
    for k in range(TILE):
        bound = SHRUNK * _matrix_size(both, k) * _matrix_size(both, k + ENTRY)
        a1, b1, c1, d1, f1, r1 = _get_chain(both, k)
        a2, b2, c2, d2, f2, r2 = _get_chain(both, k + ENTRY)
        p1, p2 = (c1, c2) if kind == 0 else (b1, b2) if kind == 1 else (d1, d2) if kind == 2 else (a1, a2)
        below = p1 * p2
        determinant = a1 * d2 + a2 * d1 + b1 * c2 + b2 * c1 + _times(f1 * r2 + f2 * r1, sign)
        a = below if kind == 3 else determinant if kind == 2 else a1 * p2 + a2 * p1
        b = below if kind == 1 else determinant if kind == 0 else b1 * p2 + b2 * p1
        c = below if kind == 0 else determinant if kind == 1 else c1 * p2 + c2 * p1
        d = below if kind == 2 else determinant if kind == 3 else d1 * p2 + d2 * p1
        _put_chain(both, k, a, b, c, d, f1 * p2 + f2 * p1, r1 * p2 + r2 * p1)
        lost[k] += not _matrix_size(both, k) > bound
    _rescale(both)


@_compiled
def _scatter(x: Floats, z1: complex, z2: complex, lost: Floats) -> None:
    """Replace a chain by S11, S12, S21 and S22, for power waves."""
    through = 2 * math.sqrt(z1.real * z2.real)
    for k in range(TILE):
        a, b, c, d, f, r = _get_chain(x, k)
        v, i = a * z2 + b, c * z2 + d
        total = v + z1 * i
        scale = _unit_scale(_size(total))
        total = _times(total, scale)
        over = _times(total.conjugate(), scale / (total.real**2 + total.imag**2))
        s11 = (v - z1.conjugate() * i) * over
        s22 = (b + z1 * d - z2.conjugate() * (a + z1 * c)) * over
        s12, s21 = _times(r * over, through), _times(f * over, through)
        _put_chain(x, k, s11, s12, s21, s22, 0j, 0j)
        lost[k] += not _size(s11) + _size(s22) + 0 * _size(s12 + s21) < UNBOUNDED


def run(
    steps: NDArray[np.int64],
    height: int,
    numbers: Floats,
    varying: NDArray[np.int64],
    by_row: Floats,
    tables: NDArray[np.complex128],
    table_ports: NDArray[np.int64],
    frequencies: Floats,
    tiles: NDArray[np.int64],
    stacks: Floats,
    work: Floats,
    finish: int,
    z1: complex,
    z2: complex,
    out: NDArray[np.complex128],
    out_lost: NDArray[np.bool_],
) -> None:
    """Run `steps` for some tiles, on stacks that begin `height` high.

    A tile is its row of the batch, its first frequency, how many it has, and its first point. The
    numbers `varying` are taken from `by_row`. `stacks` has a row for each tile if the plan is run in
    several parts, else a single row. `out` has a row for each point.
    """
    f, lost = work[_HERTZ:], work[_LOST:]
    numbers = numbers.copy()
    for tile in range(len(tiles)):
        batch_row, column, count, first = tiles[tile]
        for index in range(len(varying)):
            numbers[varying[index]] = by_row[index, batch_row]
        for k in range(TILE):
            f[k] = frequencies[column + min(k, count - 1)]
        for k in range(TILE):
            work[_OVER_OMEGA + k], work[_LOST + k] = 1 / (2 * np.pi * work[_HERTZ + k]), 0.0
        stack = stacks[tile % len(stacks)]
        top, step = height - 1, 0
        while step < len(steps):
            op, operand = steps[step, 0], steps[step, 1]
            top += (THROUGH <= op <= COPY) - (op >= FOLD)
            x = stack[top * ENTRY :]
            end = _lossless_until(steps, step)
            if end > step:
                _lossless(x, steps[step:end], numbers, work)
            elif op in (SERIES_L, SERIES_C):
                _add_imaginary(x, B, A, op, numbers[operand], work)
            elif op in (SHUNT_L, SHUNT_C):
                _add_imaginary(x, A, B, op, numbers[operand], work)
            elif op == SERIES_R:
                _add_real(x, B, A, numbers[operand])
            elif op == SHUNT_R:
                _add_real(x, A, B, 1 / numbers[operand])
            elif op == RESCALE:
                _rescale(x)
            elif op == THROUGH:
                for k in range(TILE):
                    _put_chain(x, k, 1 + 0j, 0j, 0j, 1 + 0j, 1 + 0j, 1 + 0j)
            elif op <= PART_C:
                _part(x, op, numbers[operand], f)
            elif op == TABLE:
                _table(x, tables[operand], first, count, table_ports[operand] == 2)
            elif op in (COPY, KEEP_TOP):
                source = stack[(top + 1 if op == KEEP_TOP else top - 1 - operand) * ENTRY :]
                for k in range(ENTRY):
                    x[k] = source[k]
            elif op <= INVERSE:
                _reshape(x, op, lost)
            elif op == FOLD:
                _fold(x, operand == 1)
            elif op == CASCADE:
                _cascade(x, lost)
            else:
                _sum(x, operand, lost)
            step = max(end, step + 1)
        if finish == AS_SCATTERING:
            _scatter(stack, z1, z2, lost)
        for k in range(count):
            total = 0.0
            for row in range(out.shape[1] if finish != UNFINISHED else 0):
                out[first + k, row] = _get(stack, row, k)
                total += _size(_get(stack, row, k))
            out_lost[first + k] |= lost[k] != 0 or (finish == AS_ROWS and not 0 < total < np.inf)


_SIGNATURE = (
    "void(int64[:, ::1], int64, float64[::1], int64[::1], float64[:, ::1], complex128[:, :, ::1], int64[::1],"
    " float64[::1], int64[:, ::1], float64[:, ::1], float64[::1], int64,"
    " complex128, complex128, complex128[:, ::1], boolean[::1])"
)


def compile_run() -> Callable[..., None]:
    """`run` as machine code: from the disk cache if possible, and without one if none can be used."""
    try:
        return cast(Callable[..., None], numba.njit(_SIGNATURE, cache=True, **OPTIONS)(run))
    except Exception:  # Numba reports an unwritable, full or damaged cache in many ways
        return cast(Callable[..., None], numba.njit(_SIGNATURE, **OPTIONS)(run))

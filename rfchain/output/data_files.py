"""CSV, JSON and NPZ files."""

import csv
import io
import json
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from rfchain.arrays import Array
from rfchain.network.data import NetworkData
from rfchain.output.traces import Trace, real_traces

FORMAT_VERSION = 1
_ROWS_AT_ONCE = 4096


def write_csv(file: IO[bytes], f: Array, traces: Sequence[Trace]) -> None:
    columns = real_traces(traces)
    header = io.StringIO()
    # A spreadsheet would run a cell that starts like a formula.
    labels = [f"({trace.label})" if trace.label[0] in "=+-@" else trace.label for trace in columns]
    csv.writer(header, lineterminator="\n").writerow(["freq", *labels])
    file.write(header.getvalue().encode())
    template = ",".join(["%r"] * (1 + len(columns))) + "\n"
    for start in range(0, len(f), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        table = np.column_stack([f[rows], *(trace.values[rows] for trace in columns)])
        file.write((template * len(table) % tuple(table.ravel().tolist())).encode())


def write_json(file: IO[bytes], title: str, data: NetworkData, traces: Sequence[Trace]) -> None:
    content = {
        "version": FORMAT_VERSION,
        "title": title,
        "f": data.f.tolist(),
        "z0": _listed(data.z0),
        "waves": data.waves,
        "s": _listed(data.s),
        "quantities": {
            trace.label: {"unit": trace.unit, "values": _listed(trace.values)} for trace in traces
        },
    }
    file.write(json.dumps(content, allow_nan=False).encode() + b"\n")


def _listed(values: Array) -> Any:
    """Complex numbers as [re, im]. What JSON has no number for is the string nan, inf or -inf."""
    plain = np.stack([values.real, values.imag], axis=-1) if np.iscomplexobj(values) else values
    special = ~np.isfinite(plain)
    if special.any():
        plain = plain.astype(object)
        plain[special] = [str(x) for x in plain[special]]
    return plain.tolist()


def write_npz(file: IO[bytes], title: str, data: NetworkData, traces: Sequence[Trace]) -> None:
    arrays: dict[str, Any] = {trace.label: trace.values for trace in traces}
    own: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "title": title,
        "f": data.f,
        "z0": data.z0,
        "waves": data.waves,
        "s": data.s,
    }
    reserved = {*own, "file", "allow_pickle"}
    np.savez(file, **{f"({name})" if name in reserved else name: x for name, x in arrays.items()}, **own)

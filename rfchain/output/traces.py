"""A quantity ready to be shown."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rfchain.arrays import Array


class Trace(NamedTuple):
    label: str
    values: Array
    unit: str

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.values))


def real_traces(traces: Iterable[Trace]) -> list[Trace]:
    """With each complex trace as its real and its imaginary part."""
    return [
        part
        for trace in traces
        for part in (
            [
                Trace(f"re({trace.label})", trace.values.real, trace.unit),
                Trace(f"im({trace.label})", trace.values.imag, trace.unit),
            ]
            if trace.is_complex
            else [trace]
        )
    ]

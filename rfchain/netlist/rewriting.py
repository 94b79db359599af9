"""The netlist's text with new values for some parameters, and all else as it was."""

import math
import re
from collections.abc import Mapping

from rfchain.netlist.netlist import Netlist

_SUFFIXES = dict(zip(range(-15, 15, 3), ["f", "p", "n", "u", "m", "", "k", "meg", "G", "T"], strict=True))


def spice_number(value: float, digits: int = 7) -> str:
    """With a suffix where one helps; never m, which is easily misread."""
    exponent = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    if exponent not in _SUFFIXES or exponent == -3:
        return f"{value:.{digits}g}"
    return f"{value / 10.0**exponent:.{digits}g}{_SUFFIXES[exponent]}"


def rewritten(netlist: Netlist, values: Mapping[str, float]) -> str:
    """Each value takes the place of its definition. One from another file gets a .param at the end."""
    lines = netlist.text.split("\n")
    edits, added = [], []
    for name, text in {
        **netlist.definitions,
        **{name: spice_number(x, 10) for name, x in values.items()},
    }.items():
        body = netlist.as_written.get(name)
        where = body.whole.location if body else None
        if where and where.file == netlist.file and where.line and where.end <= len(where.text):
            edits.append((where.line - 1, where.start, where.end, text if name in values else f"{{{text}}}"))
        else:
            added.append(f".param {name}={text if name in values else f'{{{text}}}'}")
    for index, start, end, text in sorted(edits, reverse=True):
        lines[index] = lines[index][:start] + text + lines[index][end:]
    last = next(
        (i for i, line in enumerate(lines) if re.match(r"\s*\.(end|alter)\b", line, re.IGNORECASE)), None
    )
    last = len(lines) - (not lines[-1]) if last is None else last
    return "\n".join([*lines[:last], *added, *lines[last:]])

"""Stated limits, set well above real use, so that a slip is refused before it fills the memory."""

POINTS = 10_000_000
"""Frequencies in one sweep."""

RESULT_BYTES = 2 * 2**30
"""Size of the S-parameters of one result."""

ELEMENTS = 1_000_000
"""Elements and subcircuit instances after expansion."""

NESTING = 64
"""Depth of includes, of subcircuits and of `.twoport` expressions."""

INCLUDES = 10_000
"""Files that one netlist includes, each time counted."""

"""Stated limits, set well above real use, so that a slip is refused before it fills the memory."""

POINTS = 10_000_000
"""Frequencies in one sweep."""

RESULT_BYTES = 2 * 2**30
"""Size of the S-parameters of one result."""

ELEMENTS = 1_000_000
"""Elements and subcircuit instances after expansion."""

STEPS = 1_000_000
"""Rows of a batch, from `.step` cards and arrays of parameters together."""

TRIALS = 10**10
"""Of a yield."""

FILES = 10_000
"""Touchstone files from one batch."""

NESTING = 64
"""Depth of includes, of subcircuits and of `.twoport` expressions."""

INCLUDES = 10_000
"""Files that one netlist includes, each time counted."""

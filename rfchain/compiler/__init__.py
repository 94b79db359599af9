"""Finding the tree in a netlist: `reduce` rewrites nodal nodes as cascades, series and parallels."""

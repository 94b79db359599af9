"""Pure array mathematics of linear networks. Nothing here knows of netlists or files."""

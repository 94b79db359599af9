"""Studies: clients of `Circuit` that run it many times."""

"""Evaluating a tree over frequency: the plan, its two executors, and the nodal solver."""

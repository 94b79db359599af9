"""Choosing an executor. Loading the compiled one costs about a second, which work must repay."""

import sys
from typing import Literal, TypeAlias, get_args

from rfchain.engine.plan import Plan
from rfchain.errors import RFChainError, suggestion

Engine: TypeAlias = Literal["auto", "numpy", "compiled"]

_LOADING_SECONDS = 1.0
_SECONDS_PER_STEP = 5e-6
_SECONDS_PER_STEP_AND_POINT = 1e-8

_numpy_seconds = 0.0  # estimated, for all that "auto" has been asked to do in this process


def check_engine(engine: str) -> None:
    if engine not in get_args(Engine):
        hint = suggestion(str(engine), get_args(Engine), "use 'auto', 'numpy' or 'compiled'")
        raise RFChainError(f"unknown engine '{engine}'{hint}")


def wants_compiled(engine: Engine, plan: Plan, points: int) -> bool:
    """Whether to run this job in the compiled kernel."""
    global _numpy_seconds
    if engine != "auto":
        return engine == "compiled"
    if "rfchain.engine.kernel" in sys.modules:
        return True
    # Tables cost the same in both executors.
    steps = len(plan.steps) - len(plan.tables)
    _numpy_seconds += steps * (_SECONDS_PER_STEP + points * _SECONDS_PER_STEP_AND_POINT)
    return _numpy_seconds > _LOADING_SECONDS

"""The threads that share out the compiled kernel's tiles."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from rfchain.errors import RFChainError

_WORK_PER_THREAD = 200_000  # steps times points; less than this does not repay waking a thread


def thread_count() -> int:
    """As many as the process may use, unless RFCHAIN_THREADS says otherwise."""
    if setting := os.environ.get("RFCHAIN_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise RFChainError(f"RFCHAIN_THREADS is '{setting}'; set it to a whole number from 1 up")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def shares_of(tiles: range, work: int) -> list[range]:
    """The tiles of each thread."""
    threads = 1 if work < 2 * _WORK_PER_THREAD else min(thread_count(), len(tiles), work // _WORK_PER_THREAD)
    return [tiles[len(tiles) * k // threads : len(tiles) * (k + 1) // threads] for k in range(threads)]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_name_prefix="rfchain")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child has the pool but not its threads


def run_all(jobs: Sequence[Callable[[], None]]) -> None:
    """Run the jobs at the same time, the first on this thread."""
    others = [_pool().submit(job) for job in jobs[1:]]
    jobs[0]()
    for job, future in zip(jobs[1:], others, strict=True):
        if future.cancel():  # no thread has got to it yet
            job()
        else:
            future.result()

"""Images side by side on threads. The kernels, torch and the codecs all release the GIL."""

import ast
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

Item = TypeVar("Item")
Result = TypeVar("Result")

_local = threading.local()


def _one_at_a_time(function: Callable[..., Any]) -> Callable[..., Any]:
    turn = threading.RLock()

    @wraps(function)
    def in_turn(*arguments: Any, **options: Any) -> Any:
        with turn:
            return function(*arguments, **options)

    return in_turn


# CPython 3.11 keeps one recursion depth for all threads that parse, and can fail if two do at once (its issue 106905).
# Libraries parse too, where no lock of ours could reach: numpy for each array that it loads, and torch on import.
if sys.version_info < (3, 12):
    ast.parse = _one_at_a_time(ast.parse)


def threads() -> int:
    """How many threads the caller may use. joblib and Slurm state a job's share in the environment."""
    if limit := getattr(_local, "limit", None):
        return limit
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    shares = [os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")]
    return min([cores, *(int(share) for share in shares if share.isdigit() and int(share) > 0)])


@contextmanager
def limited_to(count: int) -> Iterator[None]:
    """Hold this thread's share of the cores to `count`."""
    previous = getattr(_local, "limit", None)
    _local.limit = count
    try:
        yield
    finally:
        _local.limit = previous


@contextmanager
def torch_threads() -> Iterator[None]:
    """Make torch keep to the caller's share of the cores."""
    import torch

    previous = torch.get_num_threads()
    torch.set_num_threads(threads())
    try:
        yield
    finally:
        torch.set_num_threads(previous)


def map_parallel(work: Callable[[Item], Result], items: Sequence[Item], label: str) -> list[Result]:
    """`work` on each item, in order, with a progress bar. The workers divide the cores among them."""
    workers = max(1, min(threads(), len(items)))
    share = threads() // workers

    def run(item: Item) -> Result:
        with limited_to(share):
            return work(item)

    pool = ThreadPoolExecutor(workers)
    try:
        with threadpool_limits(share, user_api="blas"):
            return list(progress(pool.map(run, items), len(items), label))
    finally:
        pool.shutdown(cancel_futures=True)


def progress(items: Iterator[Item], total: int, label: str) -> Iterator[Item]:
    # A log file gets a line now and then, and a terminal a live bar.
    interval = 0.2 if sys.stderr.isatty() else 15
    yield from tqdm(items, total=total, desc=label, leave=False, delay=interval, mininterval=interval)

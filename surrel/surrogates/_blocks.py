"""Work on many rows in blocks, on as many threads as BLAS is allowed."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from .._typing import Array

_LIMITING = threading.Lock()
_SCRATCH_SIZE = 2**19  # numbers, or 4 MB
_SPARE: deque[Array] = deque(maxlen=8)


def blocks(n_rows: int, size: int) -> list[slice]:
    """Return consecutive slices of at most ``size`` rows that cover ``n_rows``."""
    return [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]


def for_each_block(work: Callable[[slice], None], n_rows: int, size: int) -> None:
    """Call ``work`` on every block of rows.

    Large jobs take over the threads of BLAS, so that element-wise work is shared out too, and
    limits set by ``threadpoolctl``, ``OMP_NUM_THREADS`` or joblib's workers are respected.
    """
    if n_rows <= size // 2:
        work(slice(0, n_rows))
        return
    with serial_blas() as n_threads:
        if n_threads == 1:
            for rows in blocks(n_rows, size):
                work(rows)
            return
        n_blocks = n_threads * math.ceil(n_rows / size / n_threads)
        _share_out(work, blocks(n_rows, math.ceil(n_rows / n_blocks)), n_threads)


def _share_out(work: Callable[[slice], None], parts: list[slice], n_threads: int) -> None:
    """Let this thread and some others each take the next part, until none is left."""
    waiting = iter(parts)

    def drain() -> None:
        try:
            for rows in waiting:
                work(rows)
        finally:  # After an error, the others stop too.
            parts.clear()

    with ThreadPoolExecutor(n_threads - 1) as pool:
        helpers = [pool.submit(drain) for _ in range(n_threads - 1)]
        drain()
        for helper in helpers:
            helper.result()


@contextmanager
def scratch(size: int) -> Iterator[Array]:
    """Lend a buffer. A few are kept, as touching fresh memory costs as much as a block's work."""
    if size > _SCRATCH_SIZE:
        yield np.empty(size)
        return
    try:
        buffer = _SPARE.pop()
    except IndexError:
        buffer = np.empty(_SCRATCH_SIZE)
    try:
        yield buffer[:size]
    finally:
        _SPARE.append(buffer)


@contextmanager
def serial_blas() -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number of threads that this frees.

    The limit is global to the process, so only one caller at a time sets and restores it.
    """
    if not _LIMITING.acquire(blocking=False):
        yield 1
        return
    try:
        n_threads = min((library.num_threads for library in _blas().lib_controllers), default=1)
        with _blas().limit(limits=1):
            yield n_threads
    finally:
        _LIMITING.release()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")

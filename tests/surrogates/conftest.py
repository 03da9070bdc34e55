import tracemalloc

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture
def working_memory():
    """Return a function that gives the most bytes that a call holds beyond its result."""

    def measure(func, *args):
        with threadpool_limits(1):
            tracemalloc.start()
            try:
                result = func(*args)
                peak = tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()
        return peak - np.asarray(result).nbytes

    return measure

"""Keeps each worker of the suite, with its server and its gits, on a core of its own.

Most tests are a chain of short waits for another thread or process. On a virtual machine, waking
one on another core costs more than the work. gitnet still sees all cores, and so starts its usual
threads, and the tests that are about running at once really get them.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

_NEED_ALL_CORES = ("tests/api", "test_concurrency", "test_repack_safety", "mirror", "tests/pack")


@contextmanager
def cores_for(test: str) -> Iterator[None]:
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    file = test.partition("::")[0]
    if (
        not worker
        or not hasattr(os, "sched_setaffinity")
        or any(p in file for p in _NEED_ALL_CORES)
    ):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {sorted(cores)[int(worker.removeprefix("gw")) % len(cores)]})
    try:
        with mock.patch.object(os, "sched_getaffinity", return_value=cores):
            yield
    finally:
        os.sched_setaffinity(0, cores)

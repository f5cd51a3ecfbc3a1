"""Applies `max_expansion` to the reading of finished packs.

Indexing resolves each delta about once. A checkout may resolve one costly chain again for each of
its files, so its readers report their work, in bytes, to the budget that is in force.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock

from gitnet.limits import MIB, Limits, check_limit
from gitnet.stopping import checkpoint

# A small pack may expand as much as one of this size, since that costs little.
_FLOOR_BYTES = MIB // 4

_budget: ContextVar["ExpansionBudget | None"] = ContextVar("gitnet_expansion", default=None)


def check_expansion(limits: Limits, work: int, pack_bytes: int) -> None:
    """Raise `LimitExceeded` if `work` is too much for packs of this size."""
    check_limit(limits, "max_expansion", work // max(pack_bytes, _FLOOR_BYTES))


class ExpansionBudget:
    """The work that several reads may do together, on any threads."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._lock = Lock()
        self._packs: set[str] = set()
        self._work = self._pack_bytes = 0

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _budget.set(self)
        try:
            yield
        finally:
            _budget.reset(token)

    def spend(self, work: int, pack: str | None) -> None:
        with self._lock:
            if pack and pack not in self._packs:
                self._packs.add(pack)
                self._pack_bytes += os.path.getsize(pack) if os.path.exists(pack) else 0
            self._work += work
            check_expansion(self._limits, self._work, self._pack_bytes)


def spend(work: int, pack: str | None = None) -> None:
    """Report work on the pack at the path `pack`. This is also a checkpoint."""
    checkpoint()
    if budget := _budget.get():
        budget.spend(work, pack)

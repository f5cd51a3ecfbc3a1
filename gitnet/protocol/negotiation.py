"""Chooses which commits to offer as `have`: newest first, and none below a common one."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import TypeAlias

# Gives a commit's time and parents, or None if it is not a commit that we hold.
LookUp: TypeAlias = Callable[[str], tuple[int, Sequence[str]] | None]

_FIRST_BATCH = 16
_LARGE_BATCH = 16384
_MOST_IN_VAIN = 256


class Negotiator:
    def __init__(self, look_up: LookUp, tips: Iterable[str], advertised: Iterable[str]) -> None:
        """`advertised` are the commits of the server's refs that we hold with their history."""
        self.acknowledged: dict[str, None] = {}
        self._look_up = look_up
        self._queue: list[tuple[int, int, str]] = []
        self._order = count()
        self._parents: dict[str, Sequence[str]] = {}
        self._common: set[str] = set()
        self._offered: set[str] = set()
        self._undecided: set[str] = set()
        self._advertised = dict.fromkeys(advertised)
        self._batch_size = _FIRST_BATCH
        self._in_vain = 0
        for commit in (*self._advertised, *tips):
            self._push(commit)
        for commit in self._advertised:
            for parent in self._parents.get(commit, ()):
                self._mark_common(parent)

    @property
    def exhausted(self) -> bool:
        gave_up = bool(self.acknowledged) and self._in_vain >= _MOST_IN_VAIN
        return gave_up or not self._undecided

    def next_haves(self) -> list[str]:
        """What the server has acknowledged, which it does not remember, and a new batch."""
        batch: list[str] = []
        while self._undecided and len(batch) < self._batch_size:
            commit = heapq.heappop(self._queue)[2]
            if commit in self._undecided:
                self._undecided.remove(commit)
                self._offered.add(commit)
                batch.append(commit)
            for parent in self._parents[commit]:
                self._push(parent)
                if commit in self._common or commit in self._advertised:
                    self._mark_common(parent)
        self._in_vain += len(batch)
        self._batch_size += self._batch_size // (1 if self._batch_size < _LARGE_BATCH else 10)
        return [*self.acknowledged, *batch]

    def acknowledge(self, commits: Iterable[str]) -> None:
        for commit in commits:
            if commit in self._offered and commit not in self._common:
                self.acknowledged[commit] = None
                self._in_vain = 0
                self._mark_common(commit)

    def _push(self, commit: str) -> None:
        if commit not in self._parents and (found := self._look_up(commit)):
            time, self._parents[commit] = found
            heapq.heappush(self._queue, (-time, next(self._order), commit))
            if commit not in self._common:
                self._undecided.add(commit)

    def _mark_common(self, start: str) -> None:
        pending = [start]
        while pending:
            commit = pending.pop()
            if commit not in self._common:
                self._common.add(commit)
                self._undecided.discard(commit)
                pending += self._parents.get(commit, ())

"""Chooses which commits to offer as `have`: newest first, and none below a common one."""

import heapq
from collections.abc import Callable, Container, Iterable, Sequence
from itertools import count
from typing import TypeAlias

# Gives a commit's time and parents, or None if it is not a commit that we hold.
LookUp: TypeAlias = Callable[[str], tuple[int, Sequence[str]] | None]

_FIRST_BATCH = 16
_LARGE_BATCH = 16384
_MOST_IN_VAIN = 256
_COMMON_STEPS_PER_HAVE = 8


class Negotiator:
    def __init__(
        self,
        look_up: LookUp,
        tips: Iterable[str],
        advertised: Container[str],
        later_tips: Iterable[str] | None = None,
    ) -> None:
        """The server holds the tips that it has `advertised`, and so all that lies below them.

        `later_tips` are looked at only if the first batch does not satisfy it.
        """
        self.acknowledged: dict[str, None] = {}
        self._look_up = look_up
        self._queue: list[tuple[int, int, str]] = []
        self._order = count()
        self._parents: dict[str, Sequence[str]] = {}
        self._common: set[str] = set()
        self._offered: set[str] = set()
        self._undecided: set[str] = set()
        self._advertised = advertised
        self._later_tips = later_tips
        self._batch_size = _FIRST_BATCH
        self._in_vain = 0
        for commit in tips:
            self._push(commit)

    @property
    def exhausted(self) -> bool:
        gave_up = bool(self.acknowledged) and self._in_vain >= _MOST_IN_VAIN
        return gave_up or not (self._undecided or self._later_tips)

    def next_haves(self) -> list[str]:
        """What the server has acknowledged, which it does not remember, and a new batch."""
        if self._later_tips and (self._offered or not self._undecided):
            for commit in self._later_tips:
                self._push(commit)
            self._later_tips = None
        batch: list[str] = []
        # Walking common history only saves a few haves, so an old tip must not cost all of it.
        common_steps = _COMMON_STEPS_PER_HAVE * self._batch_size
        while self._undecided and len(batch) < self._batch_size:
            commit = heapq.heappop(self._queue)[2]
            if commit in self._undecided:
                self._undecided.remove(commit)
                self._offered.add(commit)
                batch.append(commit)
            is_common = commit in self._common or commit in self._advertised
            common_steps -= is_common
            for parent in self._parents[commit]:
                if is_common:
                    self._mark_common(parent)
                if not is_common or common_steps > 0:
                    self._push(parent)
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

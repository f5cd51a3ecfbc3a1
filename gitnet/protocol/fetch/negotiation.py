"""Negotiation: finding the commits that both sides have, so that the pack can leave them out.

The client offers its commits as `have` lines, newest first, in batches that grow. Once the server
acknowledges one, all its ancestors are known to be common too, and are not offered. It ends when
the server says `ready`, the commits run out, or many in a row were offered in vain. This is git's
"consecutive" algorithm; see "Packfile Negotiation" in gitprotocol-pack(5).
"""

import heapq
from collections.abc import Callable, Container, Iterable, Sequence
from itertools import count
from typing import Protocol, TypeAlias

# Gives a commit's time and parents, or None if it is not a commit that we hold.
LookUp: TypeAlias = Callable[[str], tuple[int, Sequence[str]] | None]

_FIRST_BATCH = 16
_LARGE_BATCH = 16384
# A stateful server acknowledges while it reads, and would block once the pipe back to us is full.
_LARGEST_STATEFUL_BATCH = 256
_MOST_IN_VAIN = 256
_COMMON_STEPS_PER_HAVE = 8


class HaveSource(Protocol):
    """Supplies the haves for each round of a fetch."""

    @property
    def exhausted(self) -> bool:
        """Whether there is nothing more worth offering."""

    def next_haves(self, *, stateless: bool = True) -> list[str]:
        """The haves of the next round."""

    def acknowledge(self, commits: Iterable[str]) -> None:
        """Take note of the commits that the server has too."""


class FixedHaves:
    """A `HaveSource` that offers one list, in one round."""

    exhausted = True

    def __init__(self, haves: Iterable[str] = ()) -> None:
        self._haves = list(haves)

    def next_haves(self, *, stateless: bool = True) -> list[str]:
        return self._haves

    def acknowledge(self, commits: Iterable[str]) -> None:
        """There is no further round to make use of them."""


class Negotiator:
    """A `HaveSource` that walks the local history."""

    def __init__(
        self,
        look_up: LookUp,
        tips: Iterable[str],
        advertised: Container[str],
        later_tips: Iterable[str] | None = None,
    ) -> None:
        """Start from `tips`. Those that the server has `advertised` are known to be common.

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

    def next_haves(self, *, stateless: bool = True) -> list[str]:
        """A new batch, after all that a stateless server has acknowledged and then forgotten."""
        if not stateless:
            self._batch_size = min(self._batch_size, _LARGEST_STATEFUL_BATCH)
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
            if is_common:
                common_steps -= 1
            for parent in self._parents[commit]:
                if is_common:
                    self._mark_common(parent)
                if not is_common or common_steps > 0:
                    self._push(parent)
        self._in_vain += len(batch)
        if self._batch_size < _LARGE_BATCH:
            self._batch_size *= 2
        else:
            self._batch_size += self._batch_size // 10
        return [*self.acknowledged, *batch] if stateless else batch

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

"""Finds the commits that our tips reach and the receiver's do not.

Both sides are walked newest first, and the receiver's commits pass their mark on to their parents.
Dates only decide the order and when to stop. A wrong one can never lose a commit: at worst, one
that the receiver has is sent again.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from heapq import heappop, heappush

from gitnet.objects.links import RawCommit
from gitnet.stopping import checkpoint

# How many of the receiver's commits are read after the dates say that none can matter.
_SLOP = 500
# Our side moves at least this often, or one commit with an ancient date would wait for all history.
_LONGEST_WAIT = 16


class CommitWalk:
    """One walk. `read` returns None for a commit that is absent."""

    def __init__(
        self,
        read: Callable[[bytes], RawCommit | None],
        our_shallow: Collection[bytes],
        their_shallow: Collection[bytes],
    ) -> None:
        self.commits: dict[bytes, RawCommit] = {}
        self.theirs: set[bytes] = set()
        self._read = read
        self._our_shallow = our_shallow
        self._their_shallow = their_shallow
        self._ours: dict[bytes, None] = {}
        self._our_queue: list[tuple[int, int, bytes]] = []
        self._their_queue: list[tuple[int, int, bytes]] = []

    def run(self, tips: Sequence[bytes], haves: Iterable[bytes]) -> list[bytes]:
        """Return the new commits, parents first. Those that are absent are not in `commits`."""
        self._mark_theirs(haves)
        self._add_ours(tips)
        ours, theirs, waited = self._our_queue, self._their_queue, 0
        while ours:
            checkpoint()
            if ours[0][2] in self.theirs:
                heappop(ours)
            elif theirs and theirs[0][0] <= ours[0][0] and waited < _LONGEST_WAIT:
                waited += 1
                self._step_theirs()
            else:
                waited = 0
                self._add_ours(self.parents(heappop(ours)[2]))
        if theirs:
            self._finish_theirs()
        return self._parents_first(tips)

    def time(self, commit: bytes) -> int:
        return self.commits[commit][0]

    def tree(self, commit: bytes) -> bytes:
        return self.commits[commit][1]

    def parents(self, commit: bytes) -> tuple[bytes, ...]:
        """The parents of one of our commits, as far as our history goes."""
        found = self.commits.get(commit)
        return found[2] if found and commit not in self._our_shallow else ()

    def _stored_parents(self, commit: bytes) -> tuple[bytes, ...]:
        return self.commits[commit][2]

    def _add_ours(self, commits: Iterable[bytes]) -> None:
        for commit in commits:
            if commit not in self._ours and commit not in self.theirs:
                self._ours[commit] = None
                self._enqueue(self._our_queue, commit)

    def _mark_theirs(self, commits: Iterable[bytes]) -> None:
        pending = list(commits)
        while pending:
            checkpoint()
            if (commit := pending.pop()) in self.theirs:
                continue
            self.theirs.add(commit)
            if commit not in self.commits:
                self._enqueue(self._their_queue, commit)
            elif commit not in self._their_shallow:
                pending += self._stored_parents(commit)

    def _step_theirs(self) -> None:
        if (commit := heappop(self._their_queue)[2]) not in self._their_shallow:
            self._mark_theirs(self._stored_parents(commit))

    def _enqueue(self, queue: list[tuple[int, int, bytes]], commit: bytes) -> None:
        if found := self._read(commit):
            self.commits[commit] = found
            heappush(queue, (-self.time(commit), len(self.commits), commit))

    def _finish_theirs(self) -> None:
        """Go on while a commit of theirs could still descend from one that seems new."""
        commits, queue = self.commits, self._their_queue
        # No commit is truly older than its parents.
        times = [
            max(self.time(each) for each in (commit, *self.parents(commit)) if each in commits)
            for commit in self._ours
            if commit in commits and commit not in self.theirs
        ]
        oldest, slop = min(times, default=0), _SLOP if times else 0
        while queue and slop:
            slop = _SLOP if -queue[0][0] >= oldest else slop - 1
            self._step_theirs()

    def _parents_first(self, tips: Sequence[bytes]) -> list[bytes]:
        # Our side may have gone past a commit that turned out to be where their history ends.
        unlisted, pending = set(), list(tips)
        while pending:
            if (commit := pending.pop()) not in unlisted and commit not in self.theirs:
                unlisted.add(commit)
                pending += self.parents(commit)
        # Oldest first where there is a choice: trees of like age share their delta bases.
        order: list[bytes] = []
        stack = [(commit, False) for commit in self._ours]
        while stack:
            checkpoint()
            commit, is_ready = stack.pop()
            if is_ready:
                order.append(commit)
            elif commit in unlisted:
                unlisted.remove(commit)
                stack.append((commit, True))
                stack += [(parent, False) for parent in self.parents(commit) if parent in unlisted]
        return order

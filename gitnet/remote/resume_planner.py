"""Works out what a broken pack still lacks, as requests that a stock server answers.

The indexer knows which ids are named but absent. With the filter `tree:0`, a server sends the
wanted objects and nothing below them but a commit's ancestors. So the missing objects are asked for
from the top down, each type in one request, because a server keeps deltas only within a request.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from gitnet.pack.incoming import IncomingPack
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.fetch.filters import NO_TREES
from gitnet.protocol.fetch.request import Deepen, FetchRequest
from gitnet.remote.base import FetchPackArgs
from gitnet.remote.haves import start_negotiation
from gitnet.store.connectivity import connected_among, trusted_tips
from gitnet.store.git_dir import GitDir
from gitnet.store.interrupted_pack import ResumeState
from gitnet.store.quarantine import unshallowed_parents

_MOST_LOCAL_HAVES = 256


def allows_wants_by_id(server: Capabilities) -> bool:
    """Whether the server sends objects that no ref of its own points at."""
    return server.version == 2 or server.supports("allow-reachable-sha1-in-want")


class ResumePlanner:
    """Chooses the next request for a pack whose transfer broke."""

    def __init__(
        self,
        git_dir: GitDir,
        args: FetchPackArgs,
        request: FetchRequest,
        state: ResumeState,
        *,
        can_filter: bool,
    ) -> None:
        self._git_dir = git_dir
        self._args = args
        self._state = state
        self._wants = request.wants
        self._can_filter = can_filter
        self._has_history = bool(trusted_tips(git_dir))
        user_filter = request.filter or ""
        # What a filter leaves out looks just like what the break left out, and so stays promised.
        self._types: tuple[str, ...] = ("tree", "blob")
        if user_filter:
            self._types = () if user_filter.startswith("tree:") else ("tree",)
        self._request = replace(
            request,
            shallow={*request.shallow, *state.shallow}.difference(state.unshallow),
            deepen=Deepen(),
            filter=NO_TREES if can_filter else None,
            include_tags=False,
            thin=False,
            progress=False,
        )

    def next_request(self, pack: IncomingPack) -> tuple[FetchRequest, list[str]] | None:
        """A request and its haves, or None if the pack is complete."""
        pack.add_missing_bases(self._git_dir.objects.read_if_present)
        absent = pack.absent() | unshallowed_parents(self._git_dir, self._state.unshallow)
        commits = self._missing(
            pack, (oid for oid, type_ in absent.items() if type_ in ("commit", "tag"))
        )
        tags = (tag for tag, target in self._args.tags.items() if target in pack)
        tips = self._missing(pack, [*self._wants, *tags])
        if self._can_filter and commits:
            return self._request_for(commits, self._local_haves())
        if self._can_filter and tips:
            # All commits below the tips that we have are here, so those need not come again.
            present = (oid for oid in (*self._state.wants, *self._args.advertised) if oid in pack)
            return self._request_for(
                tips, [] if self._args.is_lazy_fetch else [*present, *self._local_haves()]
            )
        contents = [raw_id.hex() for raw_id in pack.indexer.missing_bases()]
        for wanted_type in self._types:
            if not (contents and self._can_filter):
                found = (oid for oid, type_ in absent.items() if type_ == wanted_type)
                contents += (oid for oid in found if not self._is_stored(oid))
        if commits or tips:
            return self._request_for([*commits, *tips, *contents], self._local_haves())
        return self._request_for(contents, []) if contents else None

    def _request_for(
        self, wants: Collection[str], haves: list[str]
    ) -> tuple[FetchRequest, list[str]]:
        return replace(self._request, wants=sorted(set(wants))), list(dict.fromkeys(haves))

    def _missing(self, pack: IncomingPack, ids: Iterable[str]) -> set[str]:
        outside = {oid for oid in ids if oid not in pack}
        return outside - connected_among(self._git_dir, outside)

    def _is_stored(self, object_id: str) -> bool:
        return self._has_history and object_id in self._git_dir.objects

    def _local_haves(self) -> list[str]:
        """None if the boundary moves down: the server would take us to have what lies below."""
        haves: list[str] = []
        if self._has_history and not self._state.unshallow and not self._args.is_lazy_fetch:
            negotiator = start_negotiation(self._git_dir, (), self._args.advertised)
            while len(haves) < _MOST_LOCAL_HAVES and not negotiator.exhausted:
                haves += negotiator.next_haves()
        return haves

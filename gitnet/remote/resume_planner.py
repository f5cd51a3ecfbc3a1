"""Works out what a broken pack still lacks, as requests that a stock server answers.

The link scan knows which ids are named but absent. With the filter `tree:0`, a server sends the
wanted objects and nothing below them but a commit's ancestors. So the gaps are closed from the top
down, each kind in one request, because a server keeps deltas only within a request.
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
    return server.version == 2 or server.supports("allow-reachable-sha1-in-want")


class ResumePlanner:
    def __init__(
        self,
        git_dir: GitDir,
        order: FetchPackArgs,
        request: FetchRequest,
        note: ResumeState,
        *,
        can_filter: bool,
    ) -> None:
        self._git_dir = git_dir
        self._order = order
        self._note = note
        self._wants = request.wants
        self._can_filter = can_filter
        self._has_history = bool(trusted_tips(git_dir))
        user_filter = request.filter or ""
        # What a filter leaves out looks just like what the cut left out, and so stays promised.
        self._kinds: tuple[str, ...] = ("tree", "blob")
        if user_filter:
            self._kinds = () if user_filter.startswith("tree:") else ("tree",)
        self._request = replace(
            request,
            shallow={*request.shallow, *note.shallow}.difference(note.unshallow),
            deepen=Deepen(),
            filter=NO_TREES if can_filter else None,
            include_tags=False,
            thin=False,
            progress=False,
        )

    def next_request(self, pack: IncomingPack) -> tuple[FetchRequest, list[str]] | None:
        """A request and its haves, or None if the pack is complete."""
        pack.add_missing_bases(self._git_dir.objects.read_if_present)
        absent = pack.absent() | unshallowed_parents(self._git_dir, self._note.unshallow)
        commits = self._lacking(
            pack, (one for one, kind in absent.items() if kind in ("commit", "tag"))
        )
        tags = (tag for tag, target in self._order.tags.items() if target in pack)
        tips = self._lacking(pack, [*self._wants, *tags])
        if self._can_filter and commits:
            return self._asking(commits, self._local_haves())
        if self._can_filter and tips:
            # All commits below the tips that we hold are here, so those need not come again.
            held = (one for one in (*self._note.wants, *self._order.advertised) if one in pack)
            return self._asking(tips, [] if self._order.by_id else [*held, *self._local_haves()])
        contents = [raw_id.hex() for raw_id in pack.indexer.missing_bases()]
        for wanted_kind in self._kinds:
            if not (contents and self._can_filter):
                found = (one for one, kind in absent.items() if kind == wanted_kind)
                contents += (one for one in found if not self._is_stored(one))
        if commits or tips:
            return self._asking([*commits, *tips, *contents], self._local_haves())
        return self._asking(contents, []) if contents else None

    def _asking(self, wants: Collection[str], haves: list[str]) -> tuple[FetchRequest, list[str]]:
        return replace(self._request, wants=sorted(set(wants))), list(dict.fromkeys(haves))

    def _lacking(self, pack: IncomingPack, ids: Iterable[str]) -> set[str]:
        outside = {one for one in ids if one not in pack}
        return outside - connected_among(self._git_dir, outside)

    def _is_stored(self, object_id: str) -> bool:
        return self._has_history and object_id in self._git_dir.objects

    def _local_haves(self) -> list[str]:
        """None if the boundary moves down: the server would take us to hold what lies below."""
        haves: list[str] = []
        if self._has_history and not self._note.unshallow and not self._order.by_id:
            negotiator = start_negotiation(self._git_dir, (), self._order.advertised)
            while len(haves) < _MOST_LOCAL_HAVES and not negotiator.exhausted:
                haves += negotiator.next_haves()
        return haves

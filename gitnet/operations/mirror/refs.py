"""A fetch into a mirror: it prunes, follows HEAD, and refuses to copy a disaster."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gitnet.config.refspec import Refspec, is_excluded
from gitnet.config.remotes import RemoteConfig, find_remote
from gitnet.config.values import Config
from gitnet.errors import Conflict
from gitnet.objects.refnames import HEADS, is_under_refs
from gitnet.operations.clone.refs import guess_head_branch
from gitnet.operations.fetch.command import Fetch
from gitnet.operations.fetch.ref_map import RefMap
from gitnet.operations.mirror.options import REPLACED, SPARE_REPLACED, MirrorOptions
from gitnet.operations.options import FetchOptions
from gitnet.operations.results import RefUpdate
from gitnet.protocol.advertisement import RefListing
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC

PREFIXES = ("HEAD", "refs/")


def mirrored_remote(git_dir: GitDir, url: str, options: MirrorOptions) -> RemoteConfig:
    """The URL is that of the list, which may hold a login that the config does not."""
    remote = find_remote(git_dir.config, "origin")
    return replace(remote, url=url, refspecs=(*remote.refspecs, *options.excluded))


def mirrored(refs: Mapping[str, str], specs: Sequence[Refspec]) -> dict[str, str]:
    return {
        name: value
        for name, value in refs.items()
        if name != "HEAD" and not is_excluded(name, specs)
    }


def upstream_head(
    listing: RefListing, ours: str | None, config: Config, specs: Sequence[Refspec]
) -> str | None:
    """What HEAD should hold, if upstream tells. `ours` is what it holds now."""
    refs = {ref.name: ref for ref in listing.refs if not is_excluded(ref.name, specs)}
    head, current = refs.get("HEAD"), refs.get((ours or "").removeprefix(SYMBOLIC))
    if head and head.target and is_excluded(head.target, specs):
        return None
    if head and not head.target and current and current.id == head.id:
        return SYMBOLIC + current.name
    if branch := guess_head_branch(refs, config):
        return SYMBOLIC + branch.name
    unborn = listing.unborn_head or ""
    if unborn.startswith(HEADS) and is_under_refs(unborn):
        return SYMBOLIC + unborn
    return (
        head.id
        if head and any(ref.id == head.id and ref is not head for ref in refs.values())
        else None
    )


def spare_replaced(git_dir: GitDir) -> None:
    if str(SPARE_REPLACED) not in git_dir.config.get_all("remote.origin.fetch"):
        git_dir.set_config([("remote.origin.fetch", str(SPARE_REPLACED))], add=True)


class MirrorFetch(Fetch):
    """A fetch of all refs with prune, which keeps the listing for `follow_head`."""

    listing: RefListing

    def __init__(self, session: Session, git_dir: GitDir, url: str, options: MirrorOptions) -> None:
        fetch = FetchOptions(
            prune=True, prune_tags=False, no_tags=True, keep_partial=options.keep_partial
        )
        super().__init__(session, git_dir, fetch)
        self._mirror = options
        self._upstream = mirrored_remote(git_dir, url, options)

    def follow_head(self) -> bool:
        ours = self._git_dir.refs.raw("HEAD")
        head = upstream_head(self.listing, ours, self._git_dir.config, self._upstream.refspecs)
        is_held = head and (head.startswith(SYMBOLIC) or head in self._git_dir.refs.all().values())
        if not is_held or head == ours:
            return False
        self._git_dir.ref_writer.apply(RefChange("HEAD", head), follow=False)
        return True

    def _remote(self, name: str | None) -> RemoteConfig:
        return self._upstream

    async def _list(self, server: SmartRemote, fetch_map: RefMap) -> RefListing:
        self.listing = await server.list_refs(PREFIXES)
        await self._session.workers.run(self._refuse_disaster)
        return self.listing

    def _refuse_disaster(self) -> None:
        specs = self._upstream.refspecs
        is_empty = not mirrored({ref.name: ref.id for ref in self.listing.refs}, specs)
        if is_empty and not self._mirror.force and mirrored(self._git_dir.refs.all(), specs):
            raise Conflict("upstream suddenly has no refs, so none are pruned; --force would do it")

    def _before_storing(self, updates: Sequence[RefUpdate]) -> None:
        if self._mirror.keep_replaced:
            lost = (update for update in updates if update.status in ("forced", "deleted"))
            saved = (
                RefChange(f"{REPLACED}{one.name.removeprefix('refs/')}/{one.old}", one.old)
                for one in lost
            )
            self._git_dir.ref_writer.apply(*saved)

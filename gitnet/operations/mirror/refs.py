"""A fetch into a mirror: it prunes, follows HEAD, and refuses to prune everything."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from gitnet.config.refspec import Refspec, is_excluded
from gitnet.config.remotes import RemoteConfig, find_remote
from gitnet.config.values import Config
from gitnet.errors import Conflict
from gitnet.objects.refnames import HEADS, is_under_refs
from gitnet.operations.fetch.command import repack_after_fetch
from gitnet.operations.fetch.objects import download_wanted
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.plan import FetchPlan, plan_fetch
from gitnet.operations.fetch.ref_map import RefMap
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.fetch.update_refs import apply_fetch
from gitnet.operations.mirror.options import REPLACED, SPARE_REPLACED, MirrorOptions
from gitnet.operations.remote_head import guess_head_branch
from gitnet.operations.results import RefUpdate
from gitnet.protocol.advertisement import RefListing
from gitnet.remote.connect import open_remote
from gitnet.remote.download import retry_if_refs_moved
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC

PREFIXES = ("HEAD", "refs/")


def mirrored_remote(git_dir: GitDir, url: str, options: MirrorOptions) -> RemoteConfig:
    """The mirror's remote, with the URL of the list, which may hold credentials."""
    remote = find_remote(git_dir.config, "origin")
    return replace(remote, url=url, refspecs=(*remote.refspecs, *options.excluded))


def mirrored(refs: Mapping[str, str], specs: Sequence[Refspec]) -> dict[str, str]:
    """Those of `refs` that a mirror copies."""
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
    """Keep a `git fetch --prune` in the mirror from deleting the saved tips."""
    if str(SPARE_REPLACED) not in git_dir.config.get_all("remote.origin.fetch"):
        git_dir.set_config([("remote.origin.fetch", str(SPARE_REPLACED))], add=True)


async def fetch_into_mirror(
    session: Session, git_dir: GitDir, url: str, options: MirrorOptions, report: FetchReport
) -> bool:
    """Fetch all refs, prune the others, and follow upstream's HEAD. Returns whether HEAD moved."""
    run, source = session.workers.run, mirrored_remote(git_dir, url, options)
    fetch = FetchOptions(
        prune=True, prune_tags=False, no_tags=True, keep_partial=options.keep_partial
    )
    ref_map = RefMap(source, [], fetch, git_dir.config, await run(git_dir.branch))
    await run(report.write_fetch_head, git_dir)
    remote = await open_remote(session, source, git_dir.config)

    async def list_and_download() -> FetchPlan:
        listing = await remote.list_refs(PREFIXES)
        if not options.force:
            await run(_refuse_empty_upstream, git_dir, listing, source.refspecs)
        plan = await run(plan_fetch, git_dir, remote, ref_map, listing)
        await download_wanted(session, remote, git_dir, source, plan, fetch)
        return plan

    plan = await retry_if_refs_moved(remote, list_and_download)
    save = partial(_save_replaced, git_dir) if options.keep_replaced else None
    await run(apply_fetch, git_dir, plan, fetch, report, save)
    if plan.changed_tips:
        await run(repack_after_fetch, session, git_dir)
    return await run(_follow_head, git_dir, plan.listing, source.refspecs)


def _refuse_empty_upstream(git_dir: GitDir, listing: RefListing, specs: Sequence[Refspec]) -> None:
    is_empty = not mirrored({ref.name: ref.id for ref in listing.refs}, specs)
    if is_empty and mirrored(git_dir.refs.all(), specs):
        raise Conflict("upstream suddenly has no refs, so none are pruned").with_hint(
            "--force would do it"
        )


def _save_replaced(git_dir: GitDir, updates: Sequence[RefUpdate]) -> None:
    saved = (
        RefChange(f"{REPLACED}{update.name.removeprefix('refs/')}/{update.old}", update.old)
        for update in updates
        if update.status in ("forced", "deleted")
    )
    git_dir.ref_writer.apply(*saved)


def _follow_head(git_dir: GitDir, listing: RefListing, specs: Sequence[Refspec]) -> bool:
    ours = git_dir.refs.raw("HEAD")
    head = upstream_head(listing, ours, git_dir.config, specs)
    is_here = head and (head.startswith(SYMBOLIC) or head in git_dir.refs.all().values())
    if not is_here or head == ours:
        return False
    git_dir.ref_writer.apply(RefChange("HEAD", head), follow=False)
    return True

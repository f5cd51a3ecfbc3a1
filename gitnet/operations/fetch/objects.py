"""Downloads the objects of a fetch: those of its refs, and then those of the tags that follow."""

import math
from dataclasses import replace

from gitnet.config.remotes import RemoteConfig
from gitnet.config.values import Config
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.plan import FetchPlan, points_at_what_is_here
from gitnet.operations.fetch.ref_map import Wanted
from gitnet.protocol.fetch.request import Deepen
from gitnet.remote.base import FetchPackArgs, Remote
from gitnet.remote.download import download
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir

_DEFAULT_UNPACK_LIMIT = 100


async def download_wanted(
    session: Session,
    remote: Remote,
    git_dir: GitDir,
    source: RemoteConfig,
    plan: FetchPlan,
    options: FetchOptions,
) -> None:
    """Download what the plan wants, and note in it what has arrived."""
    tips, wants = [entry.ref.id for entry in plan.wanted], plan.changed_tips
    if options.deepen_args and not wants:  # git deepens unchanged refs only if all are unchanged.
        wants = tips
    plan.connected = set(tips).difference(wants)
    if not wants:
        return
    args = FetchPackArgs(
        wants,
        tags={tag.id: tag.peeled or tag.id for tag in plan.tag_candidates},
        advertised=[ref.peeled or ref.id for ref in plan.listing.refs],
        deepen=options.deepen_args,
        unpack_below=math.inf if options.unpack else _unpack_limit(git_dir.config),
        filter=source.filter,
        promisor=source.is_promisor,
        keep_partial=options.keep_partial,
    )
    plan.connected |= await download(session, remote, git_dir, args)

    # The server sends along only the tags of what it packs, and may not do even that.
    tags = await session.workers.run(
        lambda: [tag for tag in plan.tag_candidates if points_at_what_is_here(git_dir, tag)]
    )
    plan.followed_tags = [Wanted(tag, tag.name) for tag in tags]
    if missing := [tag.id for tag in tags if tag.id not in plan.connected]:
        args = replace(args, wants=missing, tags={}, deepen=Deepen())
        plan.connected |= await download(session, remote, git_dir, args)


def _unpack_limit(config: Config) -> int:
    fallback = config.get_int("transfer.unpackLimit", _DEFAULT_UNPACK_LIMIT)
    return config.get_int("fetch.unpackLimit", fallback)

"""Lists a server's refs."""

import os
from collections.abc import Sequence

from gitnet.config.remotes import RemoteConfig, find_remote, remote_names
from gitnet.config.wildmatch import compile_glob
from gitnet.objects.refnames import HEADS, TAGS
from gitnet.operations.options import Options
from gitnet.protocol.advertisement import RemoteRef
from gitnet.records import record
from gitnet.remote.connect import open_remote
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir


@record(frozen=True, kw_only=True)
class LsRemoteOptions(Options):
    """The flags of `gitnet ls-remote`."""

    heads: bool = False
    tags: bool = False


async def ls_remote(
    session: Session,
    url: str,
    patterns: Sequence[str],
    options: LsRemoteOptions,
    around: GitDir | None,
) -> list[RemoteRef]:
    """The refs at `url` that `patterns` select.

    In the repository `around`, its config applies, and `url` may be the name of a remote.
    """
    config = around.config if around else await session.workers.run(session.setup.config)
    is_name = around is not None and url in remote_names(config)
    source = find_remote(config, url) if is_name else RemoteConfig(None, url)
    remote = await open_remote(session.with_credentials_for(source.url, config), source, config)
    prefixes = [prefix for prefix, asked in ((HEADS, options.heads), (TAGS, options.tags)) if asked]
    listing = await remote.list_refs(prefixes)
    return [ref for ref in listing.refs if is_selected(ref.name, patterns)]


def is_selected(name: str, patterns: Sequence[str]) -> bool:
    """Whether a pattern matches whole components at the end of the name, or there is none."""
    globs = (compile_glob(os.fsencode("*/" + pattern), pathname=False) for pattern in patterns)
    return not patterns or any(glob.fullmatch(os.fsencode("/" + name)) for glob in globs)

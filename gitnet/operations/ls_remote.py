"""List a server's refs."""

import os
from collections.abc import Sequence

from gitnet.config.remotes import RemoteConfig, find_remote, remote_names
from gitnet.config.wildmatch import compile_glob
from gitnet.objects.refnames import HEADS, TAGS
from gitnet.operations.options import LsRemoteOptions
from gitnet.protocol.advertisement import RemoteRef
from gitnet.remote.session import Session
from gitnet.remote.smart import connect
from gitnet.store.git_dir import GitDir


async def ls_remote(
    session: Session,
    url: str,
    patterns: Sequence[str],
    options: LsRemoteOptions,
    around: GitDir | None,
) -> list[RemoteRef]:
    """In the repository `around`, its config applies, and `url` may be the name of a remote."""
    config = around.config if around else await session.workers.run(session.setup.config)
    is_name = around is not None and url in remote_names(config)
    server = await connect(
        session, find_remote(config, url) if is_name else RemoteConfig(None, url), config
    )
    listing = await server.list_refs([HEADS] * options.heads + [TAGS] * options.tags)
    return [ref for ref in listing.refs if is_selected(ref.name, patterns)]


def is_selected(name: str, patterns: Sequence[str]) -> bool:
    """A pattern is a glob for whole components at the end of the name."""
    globs = (compile_glob(os.fsencode("*/" + pattern), pathname=False) for pattern in patterns)
    return not patterns or any(glob.fullmatch(os.fsencode("/" + name)) for glob in globs)

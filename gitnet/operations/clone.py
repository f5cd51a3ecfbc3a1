"""Clone."""

import math
import re
from contextlib import closing

from gitnet.config.files import Scope
from gitnet.config.urls import rewrite_url
from gitnet.errors import CorruptData
from gitnet.objects.refnames import HEADS, REMOTES
from gitnet.operations.clone_layout import CloneLayout, prefixes_for
from gitnet.operations.destination import Destination, default_directory
from gitnet.operations.download import Order, download
from gitnet.operations.materialize import Move, materialize
from gitnet.operations.options import CloneOptions
from gitnet.operations.server import Server
from gitnet.operations.session import Session
from gitnet.store.creation import create_git_dir
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC
from gitnet.store.remotes import Remote
from gitnet.text import without_login
from gitnet.transport.url import Url


async def clone(session: Session, url: str, path: str | None, options: CloneOptions) -> GitDir:
    workers = session.workers
    config = await workers.run(session.setup.config)
    source = Url.parse(rewrite_url(config, url))
    if path is None:
        path = default_directory(source, bare=options.is_bare)
    destination = await workers.run(Destination, path, source, bare=options.is_bare)
    try:
        if await workers.run(destination.take):
            await _fill(session, url, destination, options)
        git_dir = await workers.run(GitDir, destination.location, session.setup, session.limits)
        await workers.run(destination.finish)
    except BaseException:
        await workers.clean_up(destination.release)
        raise
    return git_dir


async def _fill(
    session: Session, url: str, destination: Destination, options: CloneOptions
) -> None:
    workers, location = session.workers, destination.location
    config = await workers.run(session.setup.config, Scope(location.git_dir))
    server = Server(session, Remote(options.origin or "origin", url), config)
    await server.connect()
    listing = await server.list_refs(prefixes_for(options))
    layout = await workers.run(CloneLayout, listing, options, config)
    object_format = server.capabilities.object_format
    git_dir = await workers.run(
        create_git_dir, location, object_format, session.setup, session.limits
    )
    with closing(git_dir):
        async with workers.holding(git_dir.scratch):
            await workers.run(
                git_dir.set_config, layout.settings(_url_to_keep(session, url, options)), add=True
            )
            order = Order(
                layout.wants,
                tags=[tag.id for tag in layout.tags_to_follow],
                deepen=options.cut,
                accept_boundary=True,
                unpack_below=math.inf if options.unpack else 0,
            )
            complete = await download(session, server, git_dir, order)
            message = f"clone: from {without_login(url)}"
            commit = await workers.run(_write_refs, git_dir, layout, complete, message)
            if not listing.refs:
                session.reporter.warn("you have cloned an empty repository")
            elif commit is None and not options.is_bare:
                session.reporter.warn(
                    "the server's HEAD names no branch, so nothing is checked out"
                )
            if commit and not options.is_bare and not options.no_checkout:
                await materialize(
                    session, git_dir, Move(None, commit, on_fresh=destination.announce)
                )
            head = RefChange("HEAD", SYMBOLIC + layout.branch if layout.branch else commit)
            await workers.run(git_dir.ref_writer.apply, head._replace(message=message))


def _url_to_keep(session: Session, url: str, options: CloneOptions) -> str:
    if options.persist_credentials or not re.search("://[^/]*:[^/]*@", url):
        return url.strip(" ")
    # The user name goes too: some hosts take the token in its place.
    session.reporter.warn("the password in the URL is not saved; --persist-credentials keeps it")
    return without_login(url).strip(" ")


def _write_refs(
    git_dir: GitDir, layout: CloneLayout, complete: set[str], message: str
) -> str | None:
    """All but HEAD. Returns the commit that HEAD is to be on."""
    history, writer = git_dir.history(), git_dir.ref_writer
    targets = {ref.id: history.peel(ref.id) for ref in layout.mapped.values()}
    for ref in layout.mapped.values():
        if ref.name.startswith(HEADS) and targets[ref.id] != (ref.id, "commit"):
            raise CorruptData(f"the server's branch '{ref.name}' does not point at a commit")
    if layout.wants:
        ids = {name: ref.id for name, ref in layout.mapped.items()}
        peeled = {name: targets[one][0] for name, one in ids.items() if targets[one][0] != one}
        writer.write_packed(ids, peeled)
    tags = (tag for tag in layout.tags_to_follow if tag.id in complete)
    writer.apply(*(RefChange(tag.name, tag.id, message=message) for tag in tags))
    if layout.remote_head:
        name = f"{REMOTES}{layout.remote}/HEAD"
        writer.apply(RefChange(name, SYMBOLIC + layout.remote_head, message=message), follow=False)
    if layout.start is None:
        return None
    commit = history.commit_of(layout.start.id)
    if commit is None:
        raise CorruptData(f"'{layout.start.name}' does not lead to a commit")
    if layout.branch and git_dir.work_tree:
        writer.apply(RefChange(layout.branch, commit, message=message))
    return commit

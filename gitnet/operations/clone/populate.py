"""Turns an empty git directory into a clone, be it the one asked for or a submodule."""

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import starmap

from gitnet.config.includes import Scope
from gitnet.config.refspec import Refspec, is_excluded
from gitnet.config.remotes import RemoteConfig
from gitnet.config.syntax import Key, parse_key
from gitnet.config.unsupported import check_settings
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config, Setting
from gitnet.errors import CorruptData, RepositoryNotFound, Unsupported
from gitnet.objects.refnames import HEADS, REMOTES
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.operations.clone.refs import CloneRefs, prefixes_for, remote_name
from gitnet.operations.options import CloneOptions
from gitnet.operations.worktree import WorktreeUpdate, update_worktree
from gitnet.protocol.advertisement import RefListing
from gitnet.remote.base import FetchPackArgs
from gitnet.remote.download import download, with_current_refs
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote, connect
from gitnet.repository.hooks import warn_of_hooks
from gitnet.sanitize import without_credentials
from gitnet.store.creation import apply_initial_config, create_git_dir
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.ref_writer import RefChange
from gitnet.store.reference_repos import add_alternates, check_reference_repo, dissociate
from gitnet.store.refs import SYMBOLIC
from gitnet.store.trees import entry_at
from gitnet.worktree.sparse import cone_directory, write_cone


@dataclass(frozen=True, repr=False)
class Recipe:
    url: str
    location: Location
    options: CloneOptions
    # For a submodule: the commit to detach HEAD on.
    pinned: str | None = None
    settings: Collection[tuple[str, str]] = ()
    on_fresh: Callable[[Collection[bytes]], None] | None = None
    # Only the mirrors of a fleet have these, and they always do.
    excluded: Sequence[Refspec] = ()
    # Is called once the objects and the refs are stored.
    on_fetched: Callable[[str | None], None] | None = None


def config_before_clone(
    setup: UserSetup, url: str, git_dir: str | None, options: CloneOptions
) -> Config:
    """The config that a clone will have, as far as it is known before the server is asked.

    It holds the remote's URL, which `includeIf "hasconfig:remote.*.url:..."` asks about.
    """
    settings = [Setting(parse_key(key), value, "clone -c") for key, value in options.settings]
    name = remote_name(options, setup.config(Scope(git_dir, None, settings)))
    settings.append(Setting(Key("remote", name, "url"), without_credentials(str(url)), "the clone"))
    return setup.config(Scope(git_dir, None, settings))


def _without_excluded(listing: RefListing, excluded: Sequence[Refspec]) -> RefListing:
    """If the default branch is excluded, HEAD still names it, but its commits are not fetched."""
    refs, unborn = [], listing.unborn_head
    for ref in listing.refs:
        if ref.name == "HEAD" and ref.target and is_excluded(ref.target, excluded):
            unborn = ref.target
        elif not is_excluded(ref.name, excluded):
            refs.append(ref)
    return replace(listing, refs=refs, unborn_head=unborn)


class Populate:
    """`run` does all but write HEAD, which `finish` does."""

    git_dir: GitDir

    def __init__(self, session: Session, recipe: Recipe) -> None:
        self._session = session
        self._recipe = recipe
        self._options = recipe.options
        self._message = f"clone: from {without_credentials(recipe.url)}"
        self._head: str | None = None

    async def run(self) -> None:
        session, recipe, options = self._session, self._recipe, self._options
        workers = session.workers
        config = await workers.run(
            config_before_clone, session.setup, recipe.url, recipe.location.git_dir, options
        )
        check_settings(config, session.setup, "clone")
        server = await connect(
            session, RemoteConfig(remote_name(options, config), recipe.url), config
        )
        object_format = server.capabilities.object_format
        self.git_dir = git_dir = await workers.run(
            create_git_dir, recipe.location, object_format, session.setup, session.limits
        )
        with closing(git_dir):
            async with workers.holding(git_dir.scratch):
                if options.settings:
                    await workers.run(apply_initial_config, git_dir, options.settings)
                if options.references:
                    await workers.run(
                        add_alternates,
                        git_dir,
                        filter(None, starmap(self._lender, options.references)),
                    )
                commit = await with_current_refs(server, lambda: self._fetch(server, config))
                if recipe.on_fetched:
                    await workers.run(recipe.on_fetched, commit)
                if commit and options.checks_out:
                    move = WorktreeUpdate(None, commit, lfs=options.lfs, on_fresh=recipe.on_fresh)
                    await update_worktree(session, git_dir, move)
                    if options.cone:
                        await workers.run(self._warn_of_absent_directories, commit)
                    await workers.run(warn_of_hooks, git_dir, "clone")
                # Only now, because the checkout takes LFS objects from the references too.
                if options.dissociate:
                    await workers.run(dissociate, git_dir)

    async def _fetch(self, server: SmartRemote, config: Config) -> str | None:
        """Get the objects, and write the config and the refs. Returns the commit for HEAD."""
        session, options, pinned = self._session, self._options, self._recipe.pinned
        prefixes = prefixes_for(options, config)
        listing = await server.list_refs(prefixes) if prefixes else RefListing([])
        if excluded := self._recipe.excluded:
            listing = _without_excluded(listing, excluded)
        layout = await session.workers.run(CloneRefs, listing, options, config)
        order = self._order(server, layout)
        complete = await download(session, server, self.git_dir, order)
        if pinned and pinned not in complete:
            # With refs to negotiate from, the history does not come a second time.
            await session.workers.run(self._write_packed_refs, layout)
            await download(session, server, self.git_dir, replace(order, wants=[pinned]))
        await session.workers.run(self._configure, layout)
        commit = await session.workers.run(self._write_refs, layout, complete)
        if not listing.refs and not options.revision:
            session.reporter.warn("you have cloned an empty repository")
        elif commit is None and not options.is_bare:
            session.reporter.warn("the server's HEAD names no branch, so nothing is checked out")
        self._head = f"{SYMBOLIC}{layout.branch}" if layout.branch and not pinned else commit
        return commit

    def finish(self) -> None:
        with closing(self.git_dir):
            self.git_dir.ref_writer.apply(RefChange("HEAD", self._head, message=self._message))

    def _configure(self, layout: CloneRefs) -> None:
        git_dir, options = self.git_dir, self._options
        if options.filter:
            git_dir.set_config([("core.repositoryformatversion", "1")])
        git_dir.set_config(
            [*self._recipe.settings, *layout.settings(self._url_to_keep())], add=True
        )
        if options.lfs is False:
            git_dir.set_config([("gitnet.lfs", "false")])
        if options.is_sparse:
            write_cone(git_dir, options.cone)

    def _warn_of_absent_directories(self, commit: str) -> None:
        tree = self.git_dir.history()[commit].tree
        for path in self._options.cone:
            entry = entry_at(self.git_dir.objects, tree, cone_directory(path))
            if entry is None or entry.mode not in (DIRECTORY, GITLINK):
                self._session.reporter.warn(
                    f"the sparse path '{path}' is no directory in this commit"
                )

    def _url_to_keep(self) -> str:
        url = self._recipe.url.strip(" ")
        if self._options.persist_credentials or not self._session.context.holds_secret(url):
            return url
        # The user name goes too: some hosts take the token in its place.
        if not self._recipe.excluded:  # A fleet's list brings it along each time.
            self._session.reporter.warn(
                "the login in the URL is not saved; clone --persist-credentials would keep it"
            )
        return without_credentials(url)

    def _lender(self, path: str, required: bool) -> str | None:
        try:
            with closing(open_git_dir(path, self._session.setup, self._session.limits)) as lender:
                check_reference_repo(lender, self.git_dir)
                return lender.objects.directory
        except (RepositoryNotFound, Unsupported) as error:
            if required:
                raise
            self._session.reporter.warn(f"going on without a reference: {error}")
            return None

    def _order(self, server: SmartRemote, layout: CloneRefs) -> FetchPackArgs:
        options, pinned, wants = self._options, self._recipe.pinned, layout.wants
        if pinned and options.cut and server.capabilities.version == 2:
            wants.append(pinned)  # It will hardly be a tip, and this saves a round trip.
        return FetchPackArgs(
            wants,
            tags={tag.id: tag.peeled or tag.id for tag in layout.tags_to_follow},
            advertised=layout.wants,
            deepen=options.cut,
            accept_boundary=True,
            reject_shallow=self.git_dir.config.get_bool("clone.rejectShallow"),
            unpack_below=math.inf if options.unpack else 0,
            filter=options.filter_spec,
            promisor=bool(options.filter),
            keep_partial=options.keep_partial,
        )

    def _write_packed_refs(self, layout: CloneRefs) -> None:
        history, writer = self.git_dir.stored_history(), self.git_dir.ref_writer
        ids = {name: ref.id for name, ref in layout.mapped.items()}
        targets = {one: history.peel(one) for one in set(ids.values())}
        for ref in layout.mapped.values():
            if ref.name.startswith(HEADS) and targets[ref.id] != (ref.id, "commit"):
                raise CorruptData(f"the server's branch '{ref.name}' does not point at a commit")
        # A killed run may have left refs that the server no longer has.
        if layout.wants or self.git_dir.refs.packed().ids:
            peeled = {name: targets[one][0] for name, one in ids.items() if targets[one][0] != one}
            writer.write_packed(ids, peeled)

    def _write_refs(self, layout: CloneRefs, complete: set[str]) -> str | None:
        """All but HEAD. Returns the commit that HEAD is to be on."""
        history, writer, message = (
            self.git_dir.stored_history(),
            self.git_dir.ref_writer,
            self._message,
        )
        self._write_packed_refs(layout)
        tags = (tag for tag in layout.tags_to_follow if tag.id in complete)
        writer.apply(*(RefChange(tag.name, tag.id, message=message) for tag in tags))
        if layout.remote_head:
            head = RefChange(f"{REMOTES}{layout.remote}/HEAD", SYMBOLIC + layout.remote_head)
            writer.apply(head._replace(message=message), follow=False)
        commit = history.commit_of(layout.start.id) if layout.start else None
        if layout.start and commit is None:
            raise CorruptData(f"'{layout.start.name}' does not lead to a commit")
        if commit and layout.branch and self.git_dir.work_tree:
            writer.apply(RefChange(layout.branch, commit, message=message))
        return self._recipe.pinned or commit

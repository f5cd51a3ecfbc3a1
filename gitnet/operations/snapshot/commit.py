"""The steps of a commit to a remote branch, without a clone."""

import os
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import anyio

from gitnet.config.refspec import Refspec
from gitnet.config.remotes import RemoteConfig, push_urls
from gitnet.config.unsupported import check_settings
from gitnet.errors import Conflict, NetworkError, NotFound, UsageError
from gitnet.formatting import some_of
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.parents import parents_of
from gitnet.objects.refnames import HEADS, branch_ref
from gitnet.objects.tree import DIRECTORY, Entry
from gitnet.objects.typed import Signature
from gitnet.operations.options import Options
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.sender import MOVED_MEANWHILE, Sender
from gitnet.operations.push.steps import push_updates
from gitnet.operations.push.updates import Update
from gitnet.operations.snapshot.changes import Changes
from gitnet.operations.snapshot.paths import TreeIndex
from gitnet.operations.snapshot.repository import PromisorRepository, open_promisor
from gitnet.protocol.fetch.request import INFINITE_DEPTH, Deepen
from gitnet.records import record
from gitnet.remote.connect import open_remote
from gitnet.remote.session import Session
from gitnet.repository.authoring import write_commit
from gitnet.repository.tree_editing import Change

# Each race that is lost is won by another writer, so this bounds their number, not bad luck.
_MOST_RACES = 200
_LONGEST_PAUSE = 3
_TRIES_WHILE_LOCKED = 3
_LOCKED = lazy_regex(r"(?i)lock|failed to update")


@record(frozen=True, kw_only=True)
class CommitOptions(Options):
    """The options of a commit to a remote branch."""

    author: Signature | None = None
    committer: Signature | None = None
    base: str | None = None
    sign: bool | str | None = None

    def __post_init__(self) -> None:
        if self.base is not None and not (isinstance(self.base, str) and Refspec(self.base).is_id):
            raise UsageError(f"base must be a full commit id, not {self.base!r}")
        if not all(isinstance(who, Signature | None) for who in (self.author, self.committer)):
            raise UsageError("author and committer must each be a gitnet.Signature")


async def commit_changes(
    session: Session,
    url: str,
    branch: str,
    changes: Mapping[str, Change],
    message: str,
    options: CommitOptions,
) -> str:
    """Commit `changes` on top of the branch, push that commit, and return its id."""
    if not isinstance(changes, Mapping) or not isinstance(message, str):
        raise UsageError("changes must be a mapping from paths to contents, and message a str")
    ref, edits = branch_ref(branch.removeprefix(HEADS)), Changes(changes)
    async with open_promisor(session, url, None) as repository:
        git_dir = repository.git_dir
        for command in ("commit", "push"):
            check_settings(git_dir.config, git_dir.setup, command)
        async with session.workers.holding(git_dir.scratch):
            return await _Commit(repository, ref, edits, message, options).run()


class _Commit:
    """Builds on the branch's tip and pushes, until no other writer comes between."""

    def __init__(
        self,
        repository: PromisorRepository,
        ref: str,
        changes: Changes,
        message: str,
        options: CommitOptions,
    ) -> None:
        self._repository = repository
        self._session = repository.session
        self._git_dir = repository.git_dir
        self._ref = ref
        self._changes = changes
        self._message = message.removesuffix("\n") + "\n"
        self._options = options

    async def run(self) -> str:
        run, refusals = self._session.workers.run, 0
        tip = await self._repository.find_ref([self._ref])
        for attempt in range(_MOST_RACES):
            started = anyio.current_time()

            # 1. Fetch the tip and its trees, and check that our paths are as they were at `base`.
            parent = await self._parent(tip)

            # 2. Write the new blobs, trees and commit.
            tree = await self._changes.apply(self._repository, parent)
            commit = await run(self._write_commit, tree, [parent] if parent else [])

            # 3. Push it, on condition that the branch is still at the tip.
            with self._naming_if_unsure(commit):
                update = await self._push(tip, commit)
                if update.state == "ok":
                    return commit

                # 4. Find out why not. Writers that wait for different times do not meet again.
                longest = (anyio.current_time() - started) * 2 ** min(attempt, 5)
                await anyio.sleep(random.uniform(0, min(longest, _LONGEST_PAUSE)))
                before, tip = tip, await self._tip_now()
                # Only then is it ours: another writer may have made the very same commit.
                if update.reason == MOVED_MEANWHILE and await self._has(tip, commit):
                    return commit
            if tip == before and update.has_failed:
                refusals += 1
                if refusals == _TRIES_WHILE_LOCKED or not _LOCKED.search(update.reason or ""):
                    raise Conflict(f"the server refused to update '{self._ref}': {update.reason}")
        raise Conflict(f"'{self._ref}' was moved by others {_MOST_RACES} times; try again later")

    def _write_commit(self, tree: str, parents: list[str]) -> str:
        options = self._options
        authors = options.author, options.committer
        return write_commit(
            self._git_dir, tree, parents, self._message, *authors, sign=options.sign
        )

    @contextmanager
    def _naming_if_unsure(self, commit: str) -> Iterator[None]:
        """Unlike a push, a commit is not safe to repeat after a failure of the network."""
        try:
            yield
        except NetworkError as error:
            error.hint = None
            raise error.with_hint(
                f"the commit {commit} may be in '{self._ref}'; look for it, or repeat with base="
            ) from None

    async def _parent(self, tip: str | None) -> str | None:
        """The commit to build on. A new branch starts at `base`, or in an empty repository."""
        repository, base = self._repository, self._options.base
        if tip is None:
            if base is not None:
                return await repository.resolve(base)
            if (await repository.remote.list_refs([HEADS])).refs:
                raise NotFound(f"the server has no branch '{self._ref}'").with_hint(
                    "with base=, it is created from that commit"
                )
            return None
        await repository.fetch_commit(tip, self._ref)
        if base is not None and base != tip:
            start = await self._fetch_base(base, tip)
            if changed := await self._session.workers.run(self._changed_between, start, tip):
                raise Conflict(f"since {base}, someone else has changed {some_of(changed)}")
        return tip

    async def _fetch_base(self, base: str, tip: str) -> str:
        repository = self._repository
        try:
            return await repository.resolve(base)
        except NotFound:
            if repository.remote.capabilities.version == 2:
                raise
        # An older server sends only what its refs name.
        await repository.fetch_commit(tip, self._ref, Deepen(INFINITE_DEPTH))
        return await repository.resolve(base)

    def _changed_between(self, base: str, tip: str) -> list[str]:
        history, objects = self._git_dir.stored_history(), self._git_dir.objects
        old, new = (TreeIndex(objects, history[commit].tree) for commit in (base, tip))

        def has_changed(path: bytes) -> bool:
            # A file in the place of one of its directories would be overwritten too.
            in_the_way = (_unless_directory(new.get(up)) for up in parents_of(path))
            as_before = (_unless_directory(old.get(up)) for up in parents_of(path))
            return old.get(path) != new.get(path) or list(in_the_way) != list(as_before)

        return [os.fsdecode(path) for path in self._changes.paths if has_changed(path)]

    async def _push(self, tip: str | None, commit: str) -> Update:
        """The update stays pending if the branch has moved before it is sent."""
        session, git_dir, source = self._session, self._git_dir, self._repository.source
        (url,) = push_urls(git_dir.config, RemoteConfig(None, source.url))
        target = replace(source, url=url)
        remote = await open_remote(session, target, git_dir.config, for_push=True)
        sender = await Sender.start(session, git_dir, target, remote, PushOptions())
        update = Update(self._ref, tip, commit)
        if sender.refs.get(self._ref) == tip:
            parents = await session.workers.run(lambda: git_dir.stored_history()[commit].parents)
            sender.assume_present(parents)
            await sender.upload_lfs([update], lfsconfig=self._changes.lfsconfig)
            await push_updates(sender, [update])
        return update

    async def _tip_now(self) -> str | None:
        remote = self._repository.remote
        if remote.capabilities.version != 2:  # Its refs came with the advertisement.
            await remote.handshake()
        return await self._repository.find_ref([self._ref])

    async def _has(self, tip: str | None, commit: str) -> bool:
        """Whether our commit, whose answer was lost, is in the history of the new tip."""
        if tip is None:
            return False
        await self._repository.fetch_commit(tip, self._ref, Deepen())
        history = await self._session.workers.run(self._git_dir.stored_history)
        return await self._session.workers.run(history.is_ancestor, commit, tip)


def _unless_directory(entry: Entry | None) -> Entry | None:
    return None if entry is None or entry.mode == DIRECTORY else entry

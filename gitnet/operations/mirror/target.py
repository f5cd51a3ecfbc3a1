"""Makes the branches, tags and notes of a target equal to those of its mirror."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from gitnet.config.refspec import Refspec, is_excluded
from gitnet.config.remotes import RemoteConfig
from gitnet.config.unsupported import check_settings
from gitnet.errors import Conflict, GitnetError, RepositoryNotFound
from gitnet.objects.refnames import HEADS, TAGS
from gitnet.operations.mirror.options import MirrorOptions
from gitnet.operations.mirror.target_state import digest_of, load_targets, save_target
from gitnet.operations.push.options import PushOptions
from gitnet.operations.push.rules import apply_rules
from gitnet.operations.push.sender import Sender
from gitnet.operations.push.steps import TEMPORARY_REFS, push_updates
from gitnet.operations.push.updates import Update
from gitnet.operations.results import RefUpdate
from gitnet.remote.common_history import has_any_of
from gitnet.remote.connect import open_remote
from gitnet.remote.session import Session
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir

_COPIED = (HEADS, TAGS, "refs/notes/")
_FORCED = PushOptions(force=True)


class Target:
    """The copy of one mirror on the second host. `session` has the credentials for that host."""

    def __init__(self, session: Session, url: str, options: MirrorOptions) -> None:
        self._session = session
        self._remote = RemoteConfig(None, url)
        self._shown = without_credentials(url)
        self._key = self._shown.rstrip("/").removesuffix(".git")
        self._options = options
        self._updates: list[Update] = []
        # How many LFS objects were uploaded.
        self.uploads = 0

    @property
    def pushed(self) -> tuple[RefUpdate, ...]:
        """What has happened to the target's refs, even if `push` has failed."""
        return tuple(result for update in self._updates for result in update.results())

    async def is_up_to_date(
        self, git_dir: GitDir, refs: Mapping[str, str], specs: Sequence[Refspec]
    ) -> bool:
        """Whether one request, made without a lock, shows that there is nothing to push."""
        with self._named_in_errors():
            listed = (await self._connect(git_dir)).refs
        theirs = _copied(listed, specs)
        if theirs != _copied(refs, specs) or any(n.startswith(TEMPORARY_REFS) for n in listed):
            return False
        if not self._options.lfs:
            return True
        known = await self._session.workers.run_brief(lambda: load_targets(git_dir))
        return known.get(self._key) == digest_of(theirs)

    async def push(self, git_dir: GitDir, specs: Sequence[Refspec]) -> None:
        """Push what differs. Raises unless the target then equals the mirror."""
        with self._named_in_errors():
            await self._push(git_dir, specs)

    async def _push(self, git_dir: GitDir, specs: Sequence[Refspec]) -> None:
        run, options = self._session.workers.run, self._options
        check_settings(git_dir.config, git_dir.setup, "push")
        if options.lfs and git_dir.setup.flag("GIT_LFS_SKIP_PUSH"):
            raise Conflict("GIT_LFS_SKIP_PUSH is set, so --lfs could not copy any object")

        # 1. List the target. Each command names the value seen here, which makes it a lease.
        sender = await self._connect(git_dir)
        ours, theirs = _copied(await run(git_dir.refs.all), specs), _copied(sender.refs, specs)
        known = await run(load_targets, git_dir)

        # 2. Refuse to empty it, or to overwrite another project.
        if theirs and not ours and not options.force:
            raise Conflict("upstream has no refs, so none are deleted").with_hint(
                "--force would do it"
            )
        # A redirect may lead to another repository than it did the last time.
        is_own = self._key in known and not sender.remote.was_redirected
        may_overwrite = is_own or options.overwrite_target
        if ours != theirs and not may_overwrite and await self._is_unrelated(git_dir, sender):
            raise Conflict("it has a history that shares no commit with the source").with_hint(
                "check the URL; --overwrite-target would replace that history"
            )

        names = sorted(ours.keys() | theirs.keys())
        updates = [Update(n, theirs.get(n), ours.get(n), n if n in ours else None) for n in names]
        await run(apply_rules, git_dir, self._remote, sender.remote.capabilities, updates, _FORCED)
        batches = _in_batches(updates, await run(git_dir.refs.target, "HEAD"))
        self._updates = [update for batch in batches for update in batch]
        if options.dry_run:
            for update in updates:
                update.state = "ok" if update.state == "pending" else update.state
            return

        # 3. Upload the LFS objects: of all history, unless the target has those of its own refs.
        has_lfs = known.get(self._key) == digest_of(theirs)
        lfs_digest = digest_of(theirs) if has_lfs else None
        if options.lfs:
            haves = frozenset(theirs.values() if has_lfs else ())
            self.uploads = await sender.upload_lfs(self._updates, own_endpoint=True, haves=haves)

        # 4. Push, and remember the target once it has taken anything.
        try:
            for batch in batches:
                await push_updates(sender, batch)
                if batch[0].has_failed and not theirs:
                    break  # Or another branch would become the default.
            if any(update.state == "ok" and not update.new for update in updates):
                await self._undo_deletes_through_aliases(sender)
        finally:
            now = _copied(sender.refs, specs)
            may_lack_lfs = git_dir.config.get_bool("lfs.allowIncompletePush")
            if options.lfs and now == ours and not may_lack_lfs:
                lfs_digest = digest_of(now)
            if (now == ours and ours) or any(row.status != "rejected" for row in self.pushed):
                await self._session.workers.clean_up(
                    lambda: save_target(git_dir, self._key, lfs_digest)
                )
        if failed := [update for update in self._updates if update.has_failed]:
            raise _refusal(failed)

    async def _undo_deletes_through_aliases(self, sender: Sender) -> None:
        """Deleting a symbolic ref deletes the branch that it names, and no listing tells which."""
        expected = dict(sender.refs)
        await sender.list_again()
        lost = [
            Update(update.name, None, update.new, update.name)
            for update in self._updates
            if update.new and update.name in expected and update.name not in sender.refs
        ]
        if lost:
            await push_updates(sender, lost)
            raise Conflict(
                f"deleting other refs also deleted '{lost[0].name}', which was pushed again"
            ).with_hint("if a symbolic ref there points at it, --exclude that ref")

    async def _connect(self, git_dir: GitDir) -> Sender:
        try:
            remote = await open_remote(self._session, self._remote, git_dir.config, for_push=True)
        except RepositoryNotFound as error:
            raise error.with_hint(
                "create it there as an empty repository, or turn on the host's push-to-create"
            ) from None
        return await Sender.start(self._session, git_dir, self._remote, remote, _FORCED)

    async def _is_unrelated(self, git_dir: GitDir, sender: Sender) -> bool:
        """Whether the target has refs, and no commit of the mirror."""
        run, tips = self._session.workers.run, set(sender.refs.values())
        ours = set((await run(git_dir.refs.all)).values())
        if not tips or tips & ours:
            return False
        history = await run(git_dir.stored_history)

        def roots_of(ids: set[str]) -> set[str]:
            commits = history.walk(filter(None, map(history.commit_of, ids)))
            return {commit for commit in commits if not history[commit].parents}

        # Histories that share a commit share a root. The target's tips may all be unknown here.
        roots = await run(roots_of, ours)
        if roots & await run(roots_of, tips):
            return False
        remote = await open_remote(self._session, self._remote, git_dir.config)
        return not await has_any_of(remote, sorted(roots), tips)

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except GitnetError as error:
            raise error.with_context(f"at the target {self._shown}") from None


def _copied(refs: Mapping[str, str], specs: Sequence[Refspec]) -> dict[str, str]:
    return {
        name: value
        for name, value in refs.items()
        if name.startswith(_COPIED) and not is_excluded(name, specs)
    }


def _in_batches(updates: Sequence[Update], default: str | None) -> list[list[Update]]:
    """The updates of each request.

    First go the deletes that make room, as `a` does for `a/b`. Then a new default branch goes
    alone, because hosts take the first branch that they get for their default.
    """
    created = {update.name for update in updates if update.old is None}
    directories = {above for name in created for above in _directories_of(name)}
    in_the_way, first, rest = [], [], []
    for update in sorted(updates, key=lambda update: (update.name != default, not update.new)):
        name = update.name
        if update.new is None and (name in directories or created & set(_directories_of(name))):
            in_the_way.append(update)
        elif name == default and update.old is None:
            first.append(update)
        else:
            rest.append(update)
    return [batch for batch in (in_the_way, first, rest) if batch]


def _directories_of(name: str) -> Iterator[str]:
    while name := name.rpartition("/")[0]:
        yield name


def _refusal(failed: Sequence[Update]) -> Conflict:
    first = failed[0]
    others = f" (and {len(failed) - 1:,} more)" if len(failed) > 1 else ""
    verb = "updated" if first.new else "deleted"
    error = Conflict(f"'{first.name}'{others} could not be {verb}: {first.reason}")
    if first.new is None and first.name.startswith(HEADS):
        error.with_hint("if it is the default branch there, choose another one on that host")
    return error

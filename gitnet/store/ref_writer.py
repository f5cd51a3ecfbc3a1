"""Updates refs and their reflogs: the rules that both backends share. See git-update-ref(1)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from enum import Enum
from typing import Generic, Literal, NamedTuple, TypeAlias, TypeVar

from gitnet.errors import Conflict, GitnetError, StorageError, UsageError, translating_os_errors
from gitnet.objects.refnames import HEADS, REMOTES, is_storable
from gitnet.store.files import remove_if_present
from gitnet.store.lock_file import LockTaken
from gitnet.store.refs import SYMBOLIC, Refs
from gitnet.store.scratch import Scratch

Backend_co = TypeVar("Backend_co", bound=Refs, covariant=True)

LogPolicy: TypeAlias = Literal["never", "usual", "always"]

_USUALLY_LOGGED = (HEADS, REMOTES, "refs/notes/")


class Unchecked(Enum):
    """The `old` of a `RefChange` that applies whatever the ref's current value is."""

    ANY = "any"


class RefChange(NamedTuple):
    """One update in a ref transaction.

    `new` is an id, `ref: NAME`, or None to delete. `old` is the id that the ref must have, or None
    if it must not exist. A `message` of None writes no reflog entry.
    """

    name: str
    new: str | None
    old: str | Unchecked | None = Unchecked.ANY
    message: str | None = ""


class LogSettings(NamedTuple):
    """Which refs get a reflog, and a function that gives the committer and the time."""

    policy: LogPolicy
    identity: Callable[[], str]


class RefWriter(ABC, Generic[Backend_co]):
    """Writes the refs of one worktree, and their logs."""

    # Whether many changes are much quicker in one transaction than in one each.
    prefers_one_transaction = False

    def __init__(self, refs: Backend_co, scratch: Scratch, logging: LogSettings) -> None:
        self._refs = refs
        self._scratch = scratch
        self._logging = logging

    def apply(self, *changes: RefChange, follow: bool = True) -> None:
        """Make all of the changes, or none. With `follow`, a symbolic ref stands for its target."""
        if follow:
            changes = tuple(
                change._replace(name=self._refs.follow(change.name)[0]) for change in changes
            )
        by_name: dict[str, RefChange] = {}
        for change in changes:
            first = by_name.setdefault(change.name, change)
            if (first.new, first.old) != (change.new, change.old):
                raise Conflict(f"'{change.name}' cannot be changed twice in one transaction")
        if by_name:
            self._transact(list(by_name.values()))

    def apply_each(
        self, changes: Sequence[RefChange]
    ) -> list[tuple[Sequence[RefChange], GitnetError]]:
        """Make the changes that can be made, in order. Returns the others, with the errors."""
        pending: list[Sequence[RefChange]] = (
            [changes] if self.prefers_one_transaction else [[one] for one in reversed(changes)]
        )
        failures: list[tuple[Sequence[RefChange], GitnetError]] = []
        while pending:
            batch = pending.pop()
            try:
                with translating_os_errors():
                    self.apply(*batch)
            except GitnetError as error:
                is_about_a_ref = not isinstance(error, LockTaken | StorageError)
                if is_about_a_ref and len(batch) > 1:
                    middle = len(batch) // 2  # Halving finds those at fault.
                    pending += [batch[middle:], batch[:middle]]
                else:
                    failures.append((batch, error))
        return failures

    @abstractmethod
    def _transact(self, changes: Sequence[RefChange]) -> None:
        """Lock the refs, check their names and old values, and write the changes and their logs."""

    @abstractmethod
    def write_initial(self, ids: Mapping[str, str], peeled: Mapping[str, str]) -> None:
        """Write all refs of a new repository at once, in place of any that were written so."""

    @abstractmethod
    def pack(self) -> None:
        """Bring the refs together in one file, as `git pack-refs --all` does."""

    def wants_packing(self) -> bool:
        """Whether so much has piled up that `pack` is worth its time."""
        return False

    @abstractmethod
    def create_log(self, name: str) -> None:
        """Give a ref a log if it has none, so that its changes are logged from now on."""

    def remove_state(self, names: Collection[str]) -> None:
        """Remove some of git's state files, or the refs that stand for them."""
        for name in names:
            remove_if_present(f"{self._refs.git_dir}/{name}")

    def check_names(self, changes: Sequence[RefChange]) -> None:
        """Raise if a name is invalid, or if a new ref would conflict with another."""
        written = {change.name for change in changes if change.new is not None}
        for name, new, _, _ in changes:
            if not is_storable(name):
                raise UsageError(f"'{name}' is not a valid ref name")
            if new is None or self._refs.raw(name) is not None:
                continue
            if other := next(self._conflicting_refs(name, written), None):
                raise Conflict(f"'{other}' exists, so '{name}' cannot be created")

    def _conflicting_refs(self, name: str, written: set[str]) -> Iterator[str]:
        """Yield the refs above and below `name`: a path cannot be both a file and a directory."""
        above = name
        while "/" in (above := above.rpartition("/")[0]):
            if above in written or self._refs.raw(above):
                yield above
        yield from self._refs.names_starting_with(name + "/")

    @staticmethod
    def _refuse_nested(names: Collection[str]) -> None:
        directories = set(names)
        while directories := {name.rpartition("/")[0] for name in directories} - {""}:
            if both := directories.intersection(names):
                raise Conflict(f"'{min(both)}' cannot be both a ref and a directory of refs")

    def _checked_value(self, change: RefChange) -> str | None:
        """The id that a locked ref resolves to, which must be the one that `change` expects."""
        current = self._refs.get(change.name)
        if change.old is not Unchecked.ANY and current != change.old:
            raise Conflict(
                f"'{change.name}' is at {current or 'nothing'}, not at {change.old or 'nothing'}"
            )
        return current

    def _log_entries(
        self, change: RefChange, old: str | None, resolve: Callable[[str], str | None]
    ) -> Iterator[tuple[str, str | None, str]]:
        """The name and the two ids for each reflog that is to record a change, if it is kept."""
        name, new, _, message = change
        if new and new.startswith(SYMBOLIC):
            new = resolve(new[len(SYMBOLIC) :])
        if message is None or new is None or (new == old and name != "HEAD"):
            return
        yield name, old, new
        if name.startswith(HEADS) and name == self._refs.target("HEAD"):
            yield "HEAD", old, new

    def _starts_log(self, name: str) -> bool:
        """Whether `core.logAllRefUpdates` gives a ref a reflog if it has none."""
        is_usual = name == "HEAD" or name.startswith(_USUALLY_LOGGED)
        return self._logging.policy == "always" or (self._logging.policy == "usual" and is_usual)

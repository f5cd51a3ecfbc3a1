"""Updates the refs and reflogs of a reftable repository. A transaction is one new table."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from itertools import count

from gitnet.config.values import Config
from gitnet.errors import ConfigError, NotFound, UsageError
from gitnet.stopping import stoppable
from gitnet.store.core_settings import lock_timeout
from gitnet.store.ref_writer import LogSettings, RefChange, RefWriter
from gitnet.store.refs import SYMBOLIC
from gitnet.store.reftable.blocks import (
    DELETION,
    LOG,
    ONE_ID,
    SYMBOLIC_REF,
    TWO_IDS,
    Record,
    with_length,
)
from gitnet.store.reftable.logs import log_prefix, log_record
from gitnet.store.reftable.refs import IN_FILES, ReftableRefs
from gitnet.store.reftable.stack import Additions, StackSettings, StackWriter
from gitnet.store.reftable.table import Layout
from gitnet.store.scratch import Scratch

# By this file git knows a repository, and a git that is too old finds nothing to damage.
_HEAD_FILE = b"ref: refs/heads/.invalid\n"


class ReftableWriter(RefWriter[ReftableRefs]):
    """Writes refs and their logs under the lock on `tables.list`."""

    prefers_one_transaction = True

    def __init__(
        self,
        refs: ReftableRefs,
        scratch: Scratch,
        logging: LogSettings,
        config: Config,
        peel: Callable[[str], str],
    ) -> None:
        super().__init__(refs, scratch, logging)
        settings = _settings(config)
        self._longest_message = settings.layout.block_size // 2
        self._peel = peel
        self._writers = {
            directory: StackWriter(stack, scratch, settings)
            for directory, stack in refs.stacks.items()
        }

    def _transact(self, changes: Sequence[RefChange]) -> None:
        refs, identity = self._refs, cache(self._logging.identity)
        if refused := next((change.name for change in changes if change.name in IN_FILES), None):
            raise UsageError(f"{refused} is a file of git's own, and no ref that can be set")
        with self._adding() as additions_for:
            self.check_names(changes)
            after = {change.name: change.new for change in changes}

            def resolve(name: str) -> str | None:
                value = after.get(name, SYMBOLIC + name)
                return refs.get(value.removeprefix(SYMBOLIC)) if value and " " in value else value

            for change in stoppable(changes):
                name, new, additions = change.name, change.new, additions_for(change.name)
                old = self._checked_value(change)
                if new != refs.raw(name):
                    record = self._ref_record(name, new, additions.update_index)
                    additions.refs[record[0]] = record
                if new is None:
                    for key, *_ in refs.stack_of(name).records(LOG, log_prefix(name)):
                        additions.logs[key] = key, DELETION, 0, b""
                    continue
                if name == "HEAD":  # Its branch may be moving too.
                    old = resolve(refs.follow(name)[0]) if refs.target(name) else old
                for logged, *ids in self._log_entries(change, old, resolve):
                    if self._starts_log(logged) or self._has_log(logged):
                        self._add_log(
                            additions_for(logged), logged, ids, identity(), change.message
                        )
        if "HEAD" in after and not os.path.exists(path := refs.path("HEAD")):
            self._scratch.put(path, _HEAD_FILE)

    def write_initial(self, ids: Mapping[str, str], peeled: Mapping[str, str]) -> None:
        self._refuse_nested(ids)
        identity = cache(self._logging.identity)
        with self._adding(replaces_all=True) as additions_for:
            for name, object_id in stoppable(ids.items()):
                additions, key, target = additions_for(name), os.fsencode(name), peeled.get(name)
                value = bytes.fromhex(object_id + (target or ""))
                additions.refs[key] = (
                    key,
                    TWO_IDS if target else ONE_ID,
                    additions.update_index,
                    value,
                )
                if self._starts_log(name):
                    self._add_log(additions, name, [None, object_id], identity(), "")

    def pack(self) -> None:
        with self._scratch:
            for writer in self._writers.values():
                writer.compact(everything=True)

    def create_log(self, name: str) -> None:
        with self._adding() as additions_for:
            if not self._has_log(name):
                self._add_log(additions_for(name), name, [None, None], self._logging.identity(), "")

    def remove_state(self, names: Collection[str]) -> None:
        super().remove_state(names)
        present = (name for name in names if name not in IN_FILES and self._refs.raw(name))
        self.apply(*(RefChange(name, None) for name in present), follow=False)

    @contextmanager
    def _adding(self, *, replaces_all: bool = False) -> Iterator[Callable[[str], Additions]]:
        """Lock the stacks, give the body a place for each ref's records, and commit them."""
        writers = self._writers
        with self._scratch:
            with ExitStack() as held:
                locks = {path: held.enter_context(one.locked()) for path, one in writers.items()}
                pending = {
                    path: Additions(one.next_update_index()) for path, one in writers.items()
                }
                yield lambda name: pending[self._refs.directory_of(name)]
                changed = [
                    path for path, new in pending.items() if new.refs or new.logs or replaces_all
                ]
                for path in changed:
                    writers[path].prepare(locks[path], pending[path], replaces_all=replaces_all)
                for path in changed:
                    locks[path].commit()
            for path in changed:
                writers[path].compact()

    def _ref_record(self, name: str, new: str | None, update_index: int) -> Record:
        key = os.fsencode(name)
        if new is None:
            return key, DELETION, update_index, b""
        if new.startswith(SYMBOLIC):
            return key, SYMBOLIC_REF, update_index, with_length(os.fsencode(new[len(SYMBOLIC) :]))
        with suppress(NotFound):
            if (target := self._peel(new)) != new:
                return key, TWO_IDS, update_index, bytes.fromhex(new + target)
        return key, ONE_ID, update_index, bytes.fromhex(new)

    def _has_log(self, name: str) -> bool:
        return bool(self._refs.stack_of(name).records(LOG, log_prefix(name)))

    def _add_log(
        self,
        additions: Additions,
        name: str,
        ids: Sequence[str | None],
        identity: str,
        message: str | None,
    ) -> None:
        old, new = (object_id or self._refs.format.zero for object_id in ids)
        text = b" ".join(os.fsencode(message or "").split())[: self._longest_message]
        # HEAD gets two entries if it moves together with its branch, and each needs its own key.
        for index in count(additions.update_index):
            record = log_record(name, index, (old, new), identity, text)
            if additions.logs.setdefault(record[0], record) is record:
                additions.greatest = max(additions.greatest, index)
                return


def _settings(config: Config) -> StackSettings:
    def number(name: str, default: int, most: int) -> int:
        value = config.get_int(f"reftable.{name}", 0) or default
        if not 0 < value <= most:
            raise ConfigError(f"reftable.{name} must be a number up to {most}, not {value}")
        return value

    usual = Layout()
    layout = Layout(
        number("blockSize", usual.block_size, 0xFFFFFF),
        number("restartInterval", usual.restart_interval, 0xFFFF),
    )
    # git waits a tenth as long. This one lock covers all refs, as that on `packed-refs` does.
    timeout = lock_timeout(config, "reftable.lockTimeout", 1000)
    return StackSettings(layout, number("geometricFactor", 2, 0xFF), timeout)

"""`fetch.fsckObjects`: checks each object of a received pack before the pack is installed."""

import os
from collections.abc import Container, Iterable
from contextlib import closing

from gitnet.encoding import as_utf8
from gitnet.errors import ConfigError, CorruptData
from gitnet.limits import MIB
from gitnet.objects.fsck import check_commit, check_tag, check_tree
from gitnet.objects.ids import TYPE_BY_NUMBER
from gitnet.stopping import checkpoint
from gitnet.store.fsck_blobs import check_gitattributes, check_gitmodules
from gitnet.store.git_dir import GitDir
from gitnet.store.packs import Pack

_LARGEST_BLOB = 100 * MIB
_FATAL = ("nulinheader", "unterminatedheader")
_WARNINGS = (
    "badfilemode",
    "badtagname",
    "missingtaggerentry",
    "gitmodulesparse",
    "gitattributessymlink",
    "gitignoresymlink",
    "mailmapsymlink",
)


class _Policy:
    """What `fetch.fsck.*` makes of each fault. One that is not named here is an error."""

    def __init__(self, git_dir: GitDir, section: str) -> None:
        self._section = section
        self.longest_name = 4096
        self._warn = git_dir.setup.warn
        self._levels = {"extraheaderentry": "ignore", **dict.fromkeys(_WARNINGS, "warn")}
        self._skipped: set[str] = set()
        for key, value, _ in git_dir.config.settings:
            if key[:2] != (section, "fsck"):
                continue
            if key.name == "skiplist":
                self._read_skip_list(git_dir, value or "")
                continue
            level, _, length = (value or "").partition(":")
            if key.name == "largepathname" and length.isdecimal():
                self.longest_name = int(length)
            allowed = ("error",) if key.name in _FATAL else ("error", "warn", "ignore")
            if level not in allowed:
                raise ConfigError(f"{key} must be {' or '.join(allowed)}, not '{value or ''}'")
            self._levels[key.name] = level

    def report(self, object_type: str, object_id: str, faults: Iterable[str]) -> None:
        if object_id in self._skipped:
            return
        for fault in dict.fromkeys(faults):
            level = self._levels.get(fault.lower(), "error")
            text = f"the {object_type} {object_id} fails the check {fault}"
            if level == "error":
                hint = f"to accept it, list its id in {self._section}.fsck.skipList"
                raise CorruptData(f"{text}; {hint}")
            if level == "warn":
                self._warn(text)

    def _read_skip_list(self, git_dir: GitDir, name: str) -> None:
        path = os.path.join(git_dir.work_tree or git_dir.path, os.path.expanduser(name))
        if not os.path.exists(path):  # A clone's is relative to where it was started.
            path = os.path.expanduser(name)
        with open(path, "rb") as file:
            lines = os.fsdecode(as_utf8(file.read())).splitlines()
        for number, line in enumerate(lines, 1):
            if object_id := line.partition("#")[0].strip().lower():
                if not git_dir.format.is_id(object_id):
                    raise ConfigError(f"line {number} of '{path}' is not a full object id")
                self._skipped.add(object_id)


def check_pack(
    git_dir: GitDir, pack: Pack, already_stored: Container[str], section: str = "fetch"
) -> None:
    """Raise `CorruptData` at the first error in a pack that is staged in the object store."""
    policy, objects = _Policy(git_dir, section), git_dir.objects.unreplaced
    blobs: set[tuple[str, str]] = set()
    with closing(pack.open_reader(git_dir.limits)) as reader:
        reader.cache.capacity = 32 * MIB
        for row in pack.index.rows_by_offset():
            checkpoint()
            object_id, offset = pack.index.id_at(row).hex(), pack.index.offset_at(row)
            object_type = TYPE_BY_NUMBER[reader.code(offset)]
            if object_type == "blob" or object_id in already_stored:
                continue
            data = reader.read(offset, bounded=True).data
            if object_type == "tree":
                faults = check_tree(data, git_dir.format.size, policy.longest_name, blobs)
            else:
                faults = check_commit(data) if object_type == "commit" else check_tag(data)
            policy.report(object_type, object_id, faults)
    is_partial = any(other.promisor for other in objects.packs)
    for role, object_id in sorted(blobs):
        found: Iterable[str]
        if object_id not in objects:
            found = [] if is_partial else [f"{role}Missing"]
        elif objects.type_of(object_id) != "blob":
            found = [f"{role}Blob"]
        elif objects.locate(object_id).size > _LARGEST_BLOB:
            found = [f"{role}Large"]
        else:
            check = check_gitmodules if role == "gitmodules" else check_gitattributes
            found = check(objects.read_as("blob", object_id))
        policy.report(f".{role}", object_id, found)

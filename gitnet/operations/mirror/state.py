"""What a mirror remembers between runs. It only saves work, so one that is unreadable is empty."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from gitnet.store.files import list_if_present, read_if_present
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore

FILE_NAME = "mirror.json"

_VERSION = 1


@dataclass(frozen=True)
class MirrorState:
    """The content of `mirror.json`."""

    # Those of a v2 server, with which its refs can be asked for without a greeting.
    capabilities: dict[str, str] | None = None
    # Whether the LFS objects of all that was fetched are here.
    has_lfs: bool = False
    # `lfs_digest_of` at that time, since a plain fetch moves refs and leaves this file as it is.
    lfs_digest: str | None = None

    @classmethod
    def load(cls, git_dir: GitDir) -> "MirrorState":
        try:
            fields = json.loads(read_if_present(_path(git_dir)) or b"")
            values = fields["capabilities"]
            known = values and {str(name): str(value) for name, value in values.items()}
            if fields["version"] != _VERSION:
                return cls()
            return cls(known, fields["has_lfs"] is True, fields.get("lfs_digest"))
        except (ValueError, LookupError, TypeError, AttributeError):
            return cls()

    def save(self, git_dir: GitDir) -> None:
        content = json.dumps({"version": _VERSION, **asdict(self)})
        git_dir.scratch.put(_path(git_dir), content.encode())


def lfs_digest_of(git_dir: GitDir, refs: Mapping[str, str]) -> str:
    """A hash that changes when a ref moves, or when the LFS store is emptied."""
    directories = sorted(list_if_present(LfsStore(git_dir).directory))
    return hashlib.sha256(json.dumps([refs, directories], sort_keys=True).encode()).hexdigest()


def _path(git_dir: GitDir) -> str:
    return os.path.join(git_dir.scratch.directory, FILE_NAME)

"""`targets.json`: the targets that a mirror has pushed to.

{"version": 1, "targets": {"https://example.com/backup/app": {"lfs_digest": null}}}
"""

import hashlib
import json
import os
from collections.abc import Mapping

from gitnet.errors import Unsupported
from gitnet.store.files import read_if_present
from gitnet.store.git_dir import GitDir

TARGETS_FILE = "targets.json"

_VERSION = 1


def load_targets(git_dir: GitDir) -> dict[str, str | None]:
    """Each target, with `digest_of` its refs when it was last known to have their LFS objects.

    A damaged file counts as empty, which only makes the next run more careful.
    """
    try:
        fields = json.loads(read_if_present(_path(git_dir)) or b"")
        if fields["version"] != _VERSION:
            raise Unsupported(f"'{_path(git_dir)}' is from a newer gitnet")
        return {url: target["lfs_digest"] for url, target in fields["targets"].items()}
    except (ValueError, LookupError, TypeError, AttributeError):
        return {}


def save_target(git_dir: GitDir, url: str, lfs_digest: str | None) -> None:
    known = load_targets(git_dir)
    if url not in known or known[url] != lfs_digest:
        known[url] = lfs_digest
        targets = {url: {"lfs_digest": digest} for url, digest in known.items()}
        content = json.dumps({"version": _VERSION, "targets": targets})
        git_dir.scratch.put(_path(git_dir), content.encode())


def digest_of(refs: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps(refs, sort_keys=True).encode()).hexdigest()


def _path(git_dir: GitDir) -> str:
    return os.path.join(git_dir.scratch.directory, TARGETS_FILE)

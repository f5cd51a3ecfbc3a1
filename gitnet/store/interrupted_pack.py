"""The pack of an interrupted transfer, and the state that lets a later run resume it.

    .git/gitnet/partial.pack    the pack entries received so far
    .git/gitnet/partial.json    {"version": 1, "terms": "...", "wants": [id, ...],
                                 "shallow": [id, ...], "unshallow": [id, ...]}

Both files are gitnet's own, and git ignores them.
"""

import json
import os
from collections.abc import Collection

from gitnet.objects.ids import ObjectFormat
from gitnet.records import record
from gitnet.store.files import read_if_present, remove_if_present
from gitnet.store.git_dir import GitDir

PARTIAL_FILES = ("partial.json", "partial.pack")

_VERSION = 1


@record(frozen=True)
class ResumeState:
    """What the interrupted transfer asked for, and the shallow boundary that it was told.

    `terms` identifies the request: the saved objects are of use only to one with equal terms. The
    names of the fields are the keys of `partial.json`.
    """

    terms: str
    wants: Collection[str]
    shallow: Collection[str] = ()
    unshallow: Collection[str] = ()


class InterruptedPack:
    """The two files of an interrupted transfer.

    Use it only while the repository is locked. The object store never reads from this pack.
    """

    def __init__(self, git_dir: GitDir) -> None:
        self._scratch = git_dir.scratch
        self._state_path, self.pack_path = (
            os.path.join(git_dir.scratch.directory, name) for name in PARTIAL_FILES
        )

    def save(self, state: ResumeState) -> None:
        fields = {
            "version": _VERSION,
            "terms": state.terms,
            "wants": state.wants,
            "shallow": state.shallow,
            "unshallow": state.unshallow,
        }
        self._scratch.put(self._state_path, json.dumps(fields, default=sorted).encode())

    def load(self, terms: str, object_format: ObjectFormat) -> ResumeState | None:
        """Return the saved state, or None if it is absent, damaged or for another request."""
        try:
            fields = json.loads(read_if_present(self._state_path) or b"")
            if fields.pop("version") != _VERSION:
                return None
            state = ResumeState(**fields)
            has_valid_ids = all(
                map(object_format.is_id, [*state.wants, *state.shallow, *state.unshallow])
            )
        except (ValueError, LookupError, TypeError, AttributeError):
            return None
        is_usable = has_valid_ids and state.terms == terms and os.access(self.pack_path, os.W_OK)
        return state if is_usable else None

    def discard(self) -> None:
        remove_if_present(self._state_path)
        remove_if_present(self.pack_path)

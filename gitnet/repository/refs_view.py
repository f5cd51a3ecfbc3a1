"""The refs of a repository, as a mapping."""

import os
from collections.abc import Iterator, Mapping

from gitnet.errors import NotFound, translating_os_errors
from gitnet.repository.authoring import update_ref
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange, Unchecked
from gitnet.store.revisions import resolve_revision


class RefsView(Mapping[str, str]):
    """A live mapping from full ref names to ids. `HEAD` can be read, but is not listed."""

    def __init__(self, git_dir: GitDir) -> None:
        self._git_dir = git_dir

    @translating_os_errors()
    def __getitem__(self, name: str) -> str:
        if object_id := self._git_dir.refs.get(name):
            return object_id
        raise NotFound(f"there is no ref '{name}'")

    @translating_os_errors()
    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._git_dir.refs.all(), key=os.fsencode))

    @translating_os_errors()
    def __len__(self) -> int:
        return len(self._git_dir.refs.all())

    @translating_os_errors()
    def set(
        self,
        name: str,
        revision: str,
        *,
        expected: str | Unchecked | None = Unchecked.ANY,
        message: str = "",
    ) -> None:
        """Create or move a ref. `message` goes to the reflog.

        Raises `Conflict` unless the ref is at `expected`, where None means that it does not exist.
        """
        new = resolve_revision(self._git_dir, revision)
        update_ref(self._git_dir, RefChange(name, new, expected, message))

    @translating_os_errors()
    def delete(self, name: str, *, expected: str | Unchecked = Unchecked.ANY) -> None:
        """Delete a ref. Raises `Conflict` unless it is at `expected`."""
        if self._git_dir.refs.raw(name) is None:
            raise NotFound(f"there is no ref '{name}'")
        update_ref(self._git_dir, RefChange(name, None, expected), follow=False)

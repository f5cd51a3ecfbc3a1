"""Applies a caller's changes to a commit whose blobs are not here."""

from collections.abc import Iterator, Mapping

from gitnet.config.values import Config
from gitnet.objects.lfs_pointer import Pointer
from gitnet.objects.tree import EXECUTABLE, FILE, GITLINK
from gitnet.operations.snapshot.paths import TreeIndex, tree_path
from gitnet.operations.snapshot.reader import SnapshotOptions, SnapshotReader
from gitnet.operations.snapshot.repository import PromisorRepository
from gitnet.repository.tree_editing import Change, Leaf, edit_leaves, flatten_changes
from gitnet.store.git_dir import GitDir
from gitnet.store.lfs import LfsStore
from gitnet.worktree.attributes import FILE_NAME, Attributes
from gitnet.worktree.control_files import LFSCONFIG, config_in
from gitnet.worktree.listing import list_tree


class Changes:
    """The changes of one commit, by path. They can be applied to one parent after another."""

    def __init__(self, changes: Mapping[str, Change]) -> None:
        self._leaves = dict(flatten_changes(changes, tree_path))
        self.paths = list(self._leaves)
        # The settings of `.lfsconfig` in the last tree that `apply` made.
        self.lfsconfig = Config()

    async def apply(self, repository: PromisorRepository, parent: str | None) -> str:
        """Write the changed tree, and return its id. Content for an LFS path becomes a pointer."""
        git_dir, run = repository.git_dir, repository.session.workers.run
        base = await run(lambda: git_dir.stored_history()[parent].tree) if parent else None
        promised = await run(self._blobs_named_by_id, git_dir, base)

        # The changes may include attribute files, so those of the new tree count.
        draft = await run(edit_leaves, git_dir.objects, base, self._outline(), promised)
        reader = SnapshotReader(
            repository, "the new commit", parent or "", draft, SnapshotOptions()
        )
        attributes = await reader.attributes_for(self.paths)
        if pointers := await run(self._store_in_lfs, git_dir, reader.index, attributes):
            entry = await run(reader.index.get, LFSCONFIG)
            await reader.fetch_blobs([entry])
            self.lfsconfig = await run(config_in, git_dir.objects, entry, ".lfsconfig")
        leaves = self._leaves | pointers
        return await run(edit_leaves, git_dir.objects, base, leaves.items(), promised)

    def _outline(self) -> Iterator[tuple[bytes, Leaf]]:
        """The changes with only the control files' content, since the rest may be large."""
        for path, leaf in self._leaves.items():
            if path.rpartition(b"/")[2] in (FILE_NAME, LFSCONFIG):
                yield path, leaf
            elif isinstance(leaf, tuple) and isinstance(leaf[1], bytes):
                yield path, (leaf[0], b"")
            else:
                yield path, b"" if isinstance(leaf, bytes) else leaf

    def _blobs_named_by_id(self, git_dir: GitDir, base: str | None) -> set[str]:
        """The blobs of `base`, if a change needs them: a file can be moved without its content."""
        leaves = self._leaves.values()
        if not any(isinstance(leaf, tuple) and isinstance(leaf[1], str) for leaf in leaves):
            return set()
        entries = list_tree(git_dir.objects, base).files.values()
        return {entry.id for entry in entries if entry.mode != GITLINK}

    def _store_in_lfs(
        self, git_dir: GitDir, index: TreeIndex, attributes: Attributes
    ) -> dict[bytes, Leaf]:
        store, pointers = LfsStore(git_dir), dict[bytes, Leaf]()
        for path, leaf in self._leaves.items():
            content, entry = leaf[1] if isinstance(leaf, tuple) else leaf, index.get(path)
            if not (isinstance(content, bytes) and entry and entry.mode in (FILE, EXECUTABLE)):
                continue
            if content and attributes.of(path).get("filter") == "lfs":
                is_pointer = Pointer.parse(content) is not None
                pointers[path] = (
                    entry.mode,
                    content if is_pointer else store.add(content).serialize(),
                )
        return pointers

"""A repository on disk."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Self

from gitnet.config.unsupported import check_settings
from gitnet.config.user_setup import UserSetup
from gitnet.diff.trees import diff_trees, is_directory
from gitnet.errors import NotFound, UsageError, translating_os_errors
from gitnet.limits import Limits
from gitnet.objects.ids import ObjectType
from gitnet.objects.links import links_of
from gitnet.objects.refnames import HEADS, branch_ref
from gitnet.objects.tree import DIRECTORY, GITLINK, Entry
from gitnet.objects.typed import (
    Blob,
    Commit,
    FileChange,
    GitObject,
    Signature,
    Tree,
    TreeEntry,
    parse_object,
)
from gitnet.repository.authoring import subject_of, write_commit, write_tag
from gitnet.repository.copying import copy_objects
from gitnet.repository.initialize import initialize
from gitnet.repository.refs_view import RefsView
from gitnet.repository.rev_list import rev_list
from gitnet.repository.tree_editing import Change, edit_tree
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir, Location
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC
from gitnet.store.revisions import resolve_as, resolve_revision
from gitnet.store.trees import entry_at


class Repository:
    """A repository on disk: read and write its objects and refs, synchronously and offline.

    `path` is the top of a working tree, or a git directory. Files are opened as needed; call
    `close`, or use a `with` block, to release them.
    """

    @translating_os_errors()
    def __init__(self, path: str | os.PathLike[str], *, use_git_config: bool = True) -> None:
        setup = UserSetup.current() if use_git_config else UserSetup()
        self._git_dir = open_git_dir(os.fspath(path), setup, Limits())

    @classmethod
    @translating_os_errors()
    def init(
        cls,
        path: str | os.PathLike[str],
        bare: bool = False,
        *,
        branch: str | None = None,
        object_format: str = "sha1",
        ref_format: str | None = None,
    ) -> Self:
        """Make an empty repository, or open the one that is there."""
        git_dir, _ = initialize(
            os.fspath(path),
            UserSetup.current(),
            bare=bare,
            branch=branch,
            object_format=object_format,
            ref_format=ref_format,
        )
        return cls._of(git_dir)

    @classmethod
    def _of(cls, git_dir: GitDir) -> Self:
        repository = cls.__new__(cls)
        repository._git_dir = git_dir
        return repository

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Repository({str(self.path)!r})"

    def close(self) -> None:
        """Release the open pack files."""
        self._git_dir.close()

    @property
    def path(self) -> Path:
        """The top of the working tree, or the git directory of a bare repository."""
        return Path(self._git_dir.work_tree or self._git_dir.path)

    @property
    def refs(self) -> RefsView:
        """The refs, as a mapping from full names to ids that also has `set` and `delete`."""
        return RefsView(self._git_dir)

    @translating_os_errors()
    def resolve(self, revision: str) -> str:
        """The id of a revision such as `main~2`, `v1.0^{commit}` or `HEAD:src`."""
        return resolve_revision(self._git_dir, revision)

    @property
    @translating_os_errors()
    def branch(self) -> str | None:
        """The short name of the branch that HEAD is on, or None if it is detached."""
        return self._git_dir.branch()

    @translating_os_errors()
    def set_head(self, branch: str) -> None:
        """Point HEAD at a branch, which need not exist yet. No file changes."""
        self._git_dir.ref_writer.apply(
            RefChange("HEAD", SYMBOLIC + branch_ref(branch.removeprefix(HEADS))), follow=False
        )

    @translating_os_errors()
    def read_raw(self, revision: str) -> tuple[ObjectType, bytes]:
        """Return the type and the unparsed content of an object."""
        return self._git_dir.objects.read(self.resolve(revision))

    def read(self, revision: str) -> GitObject:
        """Return an object, parsed as a `Blob`, `Tree`, `Commit` or `Tag`."""
        return parse_object(*self.read_raw(revision), self._git_dir.format.size)

    def read_commit(self, revision: str = "HEAD") -> Commit:
        """The commit that a branch, a tag or any other revision leads to."""
        return Commit.parse(self.read_raw(self._resolve_as("commit", revision))[1])

    def read_tree(self, path: str = "", revision: str = "HEAD") -> Tree:
        """Return the directory at `path` in `revision`, by default the top one."""
        tree = self._resolve_as("tree", f"{self._resolve_as('tree', revision)}:{path}")
        return Tree.parse(self.read_raw(tree)[1], self._git_dir.format.size)

    @translating_os_errors()
    def read_file(self, path: str, revision: str = "HEAD") -> bytes:
        """The content of a file as it is stored in `revision`."""
        objects = self._git_dir.objects
        entry = entry_at(objects, self._resolve_as("tree", revision), os.fsencode(path))
        if entry is None or entry.mode in (DIRECTORY, GITLINK):
            raise NotFound(f"there is no file '{path}' in '{revision}'")
        return objects.read_as("blob", entry.id)

    def stream(self, revision: str) -> Iterator[bytes]:
        """Yield an object's content in chunks, to save memory: `stream("HEAD:big.iso")`."""
        with translating_os_errors():
            yield from self._git_dir.objects.stream(self.resolve(revision))

    @translating_os_errors()
    def write(self, item: GitObject) -> str:
        """Store an object as it is, and return its id. A malformed one is refused."""
        links_of(item.kind, data := item.serialize(), self._git_dir.format.size)
        return self._git_dir.objects.write(item.kind, data)

    def write_blob(self, data: bytes) -> str:
        """Store `data` as a blob, and return its id."""
        return self.write(Blob(data))

    def write_tree(self, content: Iterable[TreeEntry] | Mapping[str, Change]) -> str:
        """Store a tree, and return its id.

        `content` is entries in any order, or a nested mapping as `edit_tree` takes it.
        """
        if not isinstance(content, Mapping):
            entries = list(content)
            content = {
                entry.name: (entry.mode, entry.id) for entry in entries if "/" not in entry.name
            }
            if len(content) < len(entries):
                raise UsageError("each entry of a tree needs a name of its own, without a slash")
        return self.edit_tree(None, content)

    @translating_os_errors()
    def edit_tree(self, base: str | None, changes: Mapping[str, Change]) -> str:
        """Store a copy of the tree `base` with some paths changed, and return its id.

        Each path maps to bytes, `(mode, bytes or id)`, a mapping, or None to remove it. A `base` of
        None is the empty tree.
        """
        with self._git_dir.scratch:
            return edit_tree(
                self._git_dir.objects, base and self._resolve_as("tree", base), changes
            )

    @translating_os_errors()
    def write_commit(
        self,
        tree: str,
        parents: Iterable[str],
        message: str,
        *,
        author: Signature | None = None,
        committer: Signature | None = None,
        sign: bool | str | None = False,
    ) -> str:
        """Store a commit, and return its id. No ref moves.

        The committer defaults to the author, and the author to the config. `sign` is a key, True
        for the configured one, or None to follow `commit.gpgSign`.
        """
        ids = [self._resolve_as("commit", parent) for parent in parents]
        return write_commit(
            self._git_dir,
            self._resolve_as("tree", tree),
            ids,
            _with_final_newline(message),
            author,
            committer,
            sign=sign,
        )

    @translating_os_errors()
    def write_tag(
        self,
        name: str,
        target: str,
        message: str,
        *,
        tagger: Signature | None = None,
        sign: bool | str | None = False,
    ) -> str:
        """Store an annotated tag, and return its id. No ref is created.

        `sign` is a key, True for the configured one, or None to follow `tag.gpgSign`.
        """
        message = _with_final_newline(message)
        return write_tag(self._git_dir, name, self.resolve(target), message, tagger, sign=sign)

    def commit_changes(
        self,
        branch: str,
        changes: Mapping[str, Change],
        message: str,
        *,
        author: Signature | None = None,
        committer: Signature | None = None,
        sign: bool | str | None = None,
    ) -> str:
        """Edit a branch's tree and commit that. Raises `Conflict` if the branch moves meanwhile.

        The index and the working files stay as they are. `sign` is as for `write_commit`.
        """
        check_settings(self._git_dir.config, self._git_dir.setup, "commit")
        old = self.refs.get(name := branch_ref(branch.removeprefix(HEADS)))
        tree = self.edit_tree(old, changes)
        commit = self.write_commit(
            tree, [old] if old else [], message, author=author, committer=committer, sign=sign
        )
        self.refs.set(name, commit, expected=old, message=f"commit: {subject_of(message)}")
        return commit

    @translating_os_errors()
    def copy_from(self, source: "Repository", revision: str, *, recursive: bool = True) -> str:
        """Copy an object from another repository, and return its id.

        With `recursive`, everything reachable from it is copied too.
        """
        object_id = source.resolve(revision)
        copy_objects(source._git_dir, self._git_dir, object_id, recursive=recursive)
        return object_id

    def walk(self, *revisions: str, path: str | None = None) -> Iterator[str]:
        """The ids of the commits that `git log REVISIONS -- PATH` shows, in its order.

        A revision may be a range: `A..B`, `A...B` or `^A`. The default is HEAD.
        """
        with translating_os_errors():
            yield from rev_list(self._git_dir, revisions, None if path is None else os.fspath(path))

    @translating_os_errors()
    def diff(self, old: str | None, new: str | None) -> list[FileChange]:
        """The files in which two trees or commits differ. None is the empty tree."""
        found = diff_trees(
            self._git_dir.objects,
            old and self._resolve_as("tree", old),
            new and self._resolve_as("tree", new),
        )
        return [
            FileChange(os.fsdecode(change.path), _tree_entry(change.old), _tree_entry(change.new))
            for change in found
            if not is_directory(change)
        ]

    @translating_os_errors()
    def patch(self, old: str | None, new: str | None) -> bytes:
        """The patch from one tree or commit to another, for `git apply`. None is the empty tree."""
        from gitnet.repository.patches import patch_between

        trees = (old and self._resolve_as("tree", old), new and self._resolve_as("tree", new))
        return patch_between(self._git_dir, *trees)

    @translating_os_errors()
    def merge_bases(self, one: str, other: str) -> list[str]:
        """Return the best common ancestors of two commits, like `git merge-base --all`."""
        return self._git_dir.history().merge_bases(
            self._resolve_as("commit", one), self._resolve_as("commit", other)
        )

    @translating_os_errors()
    def merge_trees(
        self,
        ours: str,
        theirs: str,
        *,
        base: str | None = None,
        allow_unrelated_histories: bool = False,
    ) -> str:
        """Store the merge of two commits, and return its tree. Raises `MergeConflict`.

        With a `base`, all three may be trees. No ref, index or working file changes.
        """
        from gitnet.repository.merging import merge_revisions

        return merge_revisions(
            self._git_dir, ours, theirs, base, allow_unrelated=allow_unrelated_histories
        ).clean_tree()

    @translating_os_errors()
    def _resolve_as(self, object_type: ObjectType, revision: str) -> str:
        return resolve_as(self._git_dir, revision, object_type)


def repository_of(git_dir: GitDir) -> Repository:
    """Wrap a git directory that is already open. Closing the repository closes it."""
    return Repository._of(git_dir)


def location_of(repository: Repository) -> Location:
    """Return the paths of a repository, from which its git directory can be opened again."""
    return repository._git_dir.location


def _with_final_newline(message: str) -> str:
    return message.removesuffix("\n") + "\n"


def _tree_entry(entry: Entry | None) -> TreeEntry | None:
    return TreeEntry(os.fsdecode(entry.name), entry.mode, entry.id) if entry else None

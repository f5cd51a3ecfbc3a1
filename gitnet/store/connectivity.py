"""The connectivity check: are these objects present, with everything that they reach?

git does this with `git rev-list --objects <tips> --not --all`. That an object is present is not
enough, because a killed run can leave a commit without its tree. Only what the refs reach is
trusted to be complete. The walk has three steps, and its cost follows what is new:

1. Peel each root to a commit, tree or blob.
2. Walk the new commits, newest first, until every path has met a commit that a ref reaches.
3. Walk the trees of the new commits, skipping what the trusted commits next to them contain.
"""

from collections.abc import Collection, Iterable, Mapping

from gitnet.errors import CorruptData, NotFound
from gitnet.objects.ids import ObjectType
from gitnet.objects.links import tag_target
from gitnet.objects.tree import DIRECTORY, GITLINK, parse_tree, type_of_mode
from gitnet.stopping import checkpoint
from gitnet.store.git_dir import GitDir
from gitnet.store.history import CommitQueue, History
from gitnet.store.promised import promised_among
from gitnet.store.reference_repos import alternate_tips


def connected_among(git_dir: GitDir, candidates: Iterable[str]) -> set[str]:
    """Return the candidates that are present with everything that they reach."""
    present = git_dir.objects.present_among(set(candidates))
    return ConnectivityCheck(git_dir).complete(present) if present else present


class ConnectivityCheck:
    """Checks connectivity on the objects as they are stored, without replace refs or grafts."""

    def __init__(self, git_dir: GitDir, shallow: Collection[str] | None = None) -> None:
        """`shallow` is the boundary at which to stop, if it differs from the stored one."""
        self._tips = trusted_tips(git_dir)
        self._history = git_dir.stored_history()
        self._wanted = (
            self._history if shallow is None else History(git_dir.objects.unreplaced, shallow)
        )

    def missing(self, roots: Mapping[str, ObjectType | None]) -> list[str]:
        """Return the objects that `roots` reach and the store lacks.

        `roots` maps each id to the type that it must have, or to None for any type.
        """
        return _Walk(self._tips, self._history, self._wanted).run(roots)

    def complete(self, candidates: Collection[str]) -> set[str]:
        """Return the candidates from which nothing is missing."""
        if not self.missing(dict.fromkeys(candidates)):
            return set(candidates)
        return {oid for oid in candidates if not self.missing({oid: None})}


def trusted_tips(git_dir: GitDir) -> set[str]:
    """Return the ids that HEAD, the refs and the refs of alternates point at."""
    tips = {
        *git_dir.refs.all().values(),
        *git_dir.refs.peeled_ids(),
        *alternate_tips(git_dir),
    }
    if head := git_dir.refs.get("HEAD"):
        tips.add(head)
    return tips


class _Walk:
    """The state of one connectivity check."""

    def __init__(self, trusted_tips: Collection[str], trusted: History, wanted: History) -> None:
        self._objects = trusted.objects
        self._trusted_tips = trusted_tips
        self._trusted = trusted
        self._wanted = wanted
        self._missing: list[str] = []
        self._commits: dict[str, None] = {}
        self._contents: dict[str, ObjectType] = {}

    def run(self, roots: Mapping[str, ObjectType | None]) -> list[str]:
        for object_id, object_type in roots.items():
            self._add_root(object_id, object_type)
        boundary = self._walk_commits()
        missing_commits_and_tips = set(self._missing)
        if self._contents:
            self._walk_contents(self._contents_of(boundary))
        # A server may leave out what our commits reach, though here that is only promised.
        promised = promised_among(self._objects, set(self._missing) - missing_commits_and_tips)
        return [oid for oid in self._missing if oid not in promised]

    def _add_root(self, object_id: str, expected: ObjectType | None) -> None:
        while expected not in ("tree", "blob"):
            if object_id in self._trusted_tips and expected is None:
                return
            object_type = self._type_of(object_id, expected)
            if object_type is None:
                return
            if object_type == "commit":
                self._commits[object_id] = None
                return
            if object_type == "tag":
                tag = self._objects.read_as("tag", object_id)
                object_id, expected = tag_target(tag, self._objects.format.size)
            else:
                expected = object_type
        self._contents[object_id] = "tree" if expected == "tree" else "blob"

    def _walk_commits(self) -> set[str]:
        """Note the trees of the commits that are new, and return the trusted ones next to them."""
        boundary = {commit for commit in self._commits if commit in self._trusted_tips}
        unchecked = set(self._commits) - boundary
        if not unchecked:
            return boundary
        old = {commit for tip in self._trusted_tips if (commit := self._trusted.commit_of(tip))}
        queue = CommitQueue(self._trusted)
        for commit in (*old, *unchecked):
            queue.push(commit)
        reached = set(self._commits)
        unchecked -= old
        while unchecked:
            commit = queue.pop()
            if commit in old:
                for parent in self._trusted[commit].parents:
                    if parent not in old and self._trusted.get(parent):
                        old.add(parent)
                        unchecked.discard(parent)
                        queue.push(parent)
            elif commit in unchecked:
                unchecked.remove(commit)
                node = self._wanted[commit]
                if not self._objects.is_from_promisor(commit):
                    self._contents[node.tree] = "tree"
                for parent in set(node.parents) - reached:
                    reached.add(parent)
                    if parent not in old and self._type_of(parent, "commit"):
                        unchecked.add(parent)
                        queue.push(parent)
        return reached & old

    def _contents_of(self, commits: Iterable[str]) -> set[str]:
        """Return the trees and blobs of trusted commits. Trees under check are not opened."""
        pending = [self._trusted[commit].tree for commit in commits]
        known = set(pending)
        while pending:
            checkpoint()
            tree = pending.pop()
            if tree in self._contents or not (found := self._objects.read_if_present(tree)):
                continue
            for _, mode, object_id in parse_tree(found[1], self._objects.format.size):
                if object_id not in known and mode != GITLINK:
                    known.add(object_id)
                    if mode == DIRECTORY:
                        pending.append(object_id)
        return known

    def _walk_contents(self, known: set[str]) -> None:
        pending = list(self._contents.items())
        while pending:
            checkpoint()
            object_id, object_type = pending.pop()
            if object_id in known:
                continue
            known.add(object_id)
            is_tree = self._type_of(object_id, object_type) == "tree"
            if is_tree and not self._objects.is_from_promisor(object_id):
                tree = self._objects.read_as("tree", object_id)
                for _, mode, child in parse_tree(tree, self._objects.format.size):
                    if child not in known and mode != GITLINK:
                        pending.append((child, type_of_mode(mode)))

    def _type_of(self, object_id: str, expected: ObjectType | None) -> ObjectType | None:
        """Return an object's type, or record it as missing and return None."""
        try:
            object_type = self._objects.type_of(object_id)
        except NotFound:
            self._missing.append(object_id)
            return None
        if expected not in (None, object_type):
            raise CorruptData(
                f"the object {object_id} is a {object_type}, where a {expected} belongs"
            )
        return object_type

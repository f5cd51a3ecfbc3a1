"""Finds the local work in a submodule that moving it to another commit would lose."""

from gitnet.config.remotes import promisor_remote
from gitnet.objects.parents import parents_of
from gitnet.objects.refnames import REMOTES
from gitnet.store.git_dir import GitDir
from gitnet.worktree.files import WorkingFiles
from gitnet.worktree.ignore import Ignored
from gitnet.worktree.listing import list_tree


def has_own_commits(git_dir: GitDir, target: str, recorded: str | None) -> bool:
    """Whether HEAD has commits that were made here, and that neither `target` nor a remote has.

    `recorded` is the commit that the superproject named before it moved.
    """
    head, history = git_dir.refs.get("HEAD"), git_dir.history()
    if head is None or (head == recorded and git_dir.branch()):
        return False
    # A commit that was fetched by its id is on no remote branch either. The reflog tells it apart.
    arrivals = _reflog_messages_for(git_dir, head)
    if arrivals and all(message.startswith(("checkout:", "clone:")) for message in arrivals):
        return False
    if not arrivals and head == recorded:
        return False
    published = {tip for name, tip in git_dir.refs.all().items() if name.startswith(REMOTES)}
    tips = filter(None, map(history.commit_of, (target, *published)))
    return head not in history.walk(tips)


def has_staged_changes(files: WorkingFiles) -> bool:
    """Whether the index differs from HEAD."""
    git_dir, index = files.git_dir, files.index
    head = git_dir.refs.get("HEAD")
    committed = list_tree(git_dir.objects, head and git_dir.history()[head].tree).files
    staged = {path: (entry.mode, entry.id) for path, entry in index.entries.items()}
    differs = staged != {path: (entry.mode, entry.id) for path, entry in committed.items()}
    return differs or bool(index.unmerged)


def has_ignored_files_in_the_way(files: WorkingFiles, target: str) -> bool:
    """Whether checking out `target` would overwrite ignored files, which git does silently."""
    git_dir = files.git_dir
    if promisor_remote(git_dir.config):
        return False  # The trees of `target` may not be here yet.
    arriving = list_tree(git_dir.objects, git_dir.history()[target].tree).files
    in_the_way: set[bytes] = set()
    for path in arriving.keys() - files.index.entries.keys():
        if files.is_real_directory(path):
            in_the_way.update(files.files_below(path))
        for place in (path, *parents_of(path)):
            if files.lstat(place) and not files.is_real_directory(place):
                in_the_way.add(place)
    return any(map(Ignored(files), in_the_way - files.index.entries.keys()))


def _reflog_messages_for(git_dir: GitDir, commit: str) -> list[str]:
    """The messages of the entries that moved HEAD to `commit`."""
    log = git_dir.refs.log("HEAD")
    return [entry.message for entry in log if entry.new == commit != entry.old]

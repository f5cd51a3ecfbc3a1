"""Commits the index."""

from gitnet.config.values import Config
from gitnet.errors import ConfigError, Conflict
from gitnet.objects.typed import Commit
from gitnet.repository.authoring import strip_message, without_comments, write_commit
from gitnet.repository.pathspec import Pathspec
from gitnet.repository.staging import add, editing_index, write_index_tree
from gitnet.repository.status import Status, status_of, untracked_files_setting
from gitnet.repository.unfinished import read_state, refuse_if_autostashed
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.trees import empty_tree


class NothingToCommit(Conflict):
    """The index equals HEAD. `index_status` describes it as it would have been committed."""

    def __init__(self, status: Status) -> None:
        super().__init__("there is nothing to commit")
        self.index_status = status


def commit_index(
    git_dir: GitDir,
    text: str,
    *,
    stage_all: bool,
    allow_empty: bool,
    sign: bool | str | None = None,
) -> str:
    """Commit the index, move HEAD, and return the id. On failure the index is unchanged."""
    refuse_if_autostashed(git_dir)
    message = clean_message(git_dir.config, text)
    if not message.strip():
        raise Conflict("the commit message is empty")
    head = git_dir.refs.get("HEAD")
    merged = read_state(git_dir, "MERGE_HEAD").split()
    picked = None if merged else read_state(git_dir, "CHERRY_PICK_HEAD")
    with editing_index(git_dir) as files:
        if stage_all:
            add(files, [Pathspec(b"")], force=False, only_tracked=True)
        tree = write_index_tree(git_dir, files.index)
        before = git_dir.history()[head].tree if head else empty_tree(git_dir.objects)
        if tree == before and not (allow_empty or merged):
            raise NothingToCommit(status_of(files, untracked_files_setting(git_dir), refresh=False))
        parents = _parents(git_dir, [head, *merged]) if head else []
        author = _author_of(git_dir, picked) if picked else None
        commit = write_commit(git_dir, tree, parents, message, picked_author=author, sign=sign)
    if merged:
        action = "commit (merge)"
    elif picked:
        action = "commit (cherry-pick)"
    else:
        action = "commit" if head else "commit (initial)"
    reflog_message = f"{action}: " + message.partition("\n")[0]
    git_dir.ref_writer.apply(RefChange("HEAD", commit, head, reflog_message))
    git_dir.forget_merge()
    return commit


def clean_message(config: Config, text: str) -> str:
    """The message as `commit.cleanup` leaves it when no editor is used."""
    mode = config.get("commit.cleanup") or "default"
    if mode not in ("default", "whitespace", "scissors", "strip", "verbatim"):
        raise ConfigError(f"commit.cleanup cannot be '{mode}'")
    if mode == "strip":
        text = without_comments(config, text)
    return text if mode == "verbatim" else strip_message(text)


def _parents(git_dir: GitDir, heads: list[str]) -> list[str]:
    """Unless the merge had --no-ff, a head that another one contains is no parent."""
    if read_state(git_dir, "MERGE_MODE") == "no-ff":
        return heads
    is_ancestor = git_dir.history().is_ancestor
    return [
        head
        for head in heads
        if not any(head != other and is_ancestor(head, other) for other in heads)
    ]


def _author_of(git_dir: GitDir, commit: str) -> bytes | None:
    headers = Commit.parse(git_dir.objects.read_as("commit", commit)).headers
    return next((value for name, value in headers if name == "author"), None)

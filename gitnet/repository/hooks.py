"""Warns of the hooks that git would run for a command. gitnet runs none."""

import os

from gitnet.store.git_dir import GitDir

_REFS, _INDEX = "reference-transaction", "post-index-change"
_HOOKS_BY_COMMAND = {
    "add": (_INDEX,),
    "branch": (_REFS,),
    "checkout": ("post-checkout", _INDEX, _REFS),
    "clone": ("post-checkout", _INDEX, _REFS),
    "commit": ("pre-commit", "prepare-commit-msg", "commit-msg", "post-commit", _INDEX, _REFS),
    "fetch": (_REFS,),
    "merge": ("post-merge", _INDEX, _REFS),
    "merge-commits": ("pre-merge-commit", "prepare-commit-msg", "commit-msg"),
    "mirror": (_REFS,),
    "pull": ("post-merge", _INDEX, _REFS),
    "push": ("pre-push", _REFS),
    "read-tree": (_INDEX,),
    "tag": (_REFS,),
    "rebase-commits": ("pre-rebase", "prepare-commit-msg", "post-commit", "post-rewrite"),
    "update-index": (_INDEX,),
    "update-ref": (_REFS,),
}
_LARGEST_LFS_HOOK = 2048


def warn_of_hooks(git_dir: GitDir, command: str) -> None:
    """Give one warning that names the executable hooks which git would run for `command`."""
    configured = git_dir.config.get_path("core.hooksPath")
    # git runs hooks at the top of the working tree, so a relative path starts there.
    top = git_dir.work_tree or git_dir.path
    directory = os.path.join(top, configured) if configured else f"{git_dir.common}/hooks"
    names = [name for name in _HOOKS_BY_COMMAND.get(command, ()) if _is_active(directory, name)]
    if names:
        git_dir.setup.warn(
            f"gitnet runs no hooks, so it skips {', '.join(names)} in '{directory}'; "
            "use git where they must run"
        )


def _is_active(directory: str, name: str) -> bool:
    path = os.path.join(directory, name)
    return os.path.isfile(path) and os.access(path, os.X_OK) and not _only_runs_lfs(path, name)


def _only_runs_lfs(path: str, name: str) -> bool:
    """Whether the hook is as `git lfs install` wrote it. gitnet handles LFS by itself."""
    if os.path.getsize(path) > _LARGEST_LFS_HOOK or not os.access(path, os.R_OK):
        return False
    with open(path, encoding="latin-1") as file:
        lines = [line.strip() for line in file if line.strip() and not line.startswith("#")]
    commands = [line for line in lines if not line.startswith("command -v git-lfs ")]
    return commands == [f'git lfs {name} "$@"']

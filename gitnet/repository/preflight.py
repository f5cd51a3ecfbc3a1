"""The checks that come before a command changes anything."""

from gitnet.config.unsupported import check_settings
from gitnet.repository.hooks import warn_of_hooks
from gitnet.store.git_dir import GitDir


def check_command(git_dir: GitDir, command: str, *, skips_hooks: bool = False) -> None:
    """Refuse, or warn of, what git would do for `command` here and gitnet does not."""
    check_settings(git_dir.config, git_dir.setup, command, git_dir.branch())
    if not skips_hooks:
        warn_of_hooks(git_dir, command)

"""Chooses the upstream of a new branch, by `branch.autoSetupMerge` and `autoSetupRebase`."""

from gitnet.config.remotes import all_remotes, upstream_settings
from gitnet.errors import ConfigError
from gitnet.objects.refnames import HEADS
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name


def tracking_settings(git_dir: GitDir, branch: str, start: str) -> list[tuple[str, str]]:
    """The config that a branch gets when it is made from `start`."""
    rebase = git_dir.config.get("branch.autoSetupRebase") or "never"
    if rebase not in ("never", "local", "remote", "always"):
        raise ConfigError(f"branch.autoSetupRebase cannot be '{rebase}'")
    start_ref = git_dir.refs.follow(full_ref_name(git_dir, start) or "")[0]
    upstream = _upstream(git_dir, branch, start_ref)
    if upstream is None:
        return []
    settings = upstream_settings(branch, *upstream)
    if rebase in ("always", "local" if upstream[0] == "." else "remote"):
        settings.append((f"branch.{branch}.rebase", "true"))
    return settings


def _upstream(git_dir: GitDir, branch: str, start_ref: str) -> tuple[str, str] | None:
    """The remote, which is "." for this repository, and the name of the ref there."""
    config = git_dir.config
    mode = config.get("branch.autoSetupMerge")
    if mode == "inherit":
        section = f"branch.{start_ref.removeprefix(HEADS)}"
        name, merge = config.get(f"{section}.remote"), config.get(f"{section}.merge")
        return (name, merge) if name and merge else None
    if mode not in ("always", "simple") and not config.get_bool("branch.autoSetupMerge", True):
        return None
    for remote in all_remotes(config):
        if remote.name and (ref := remote.tracked_ref(start_ref)):
            return None if mode == "simple" and ref != HEADS + branch else (remote.name, ref)
    if mode == "always" and start_ref.startswith(HEADS) and start_ref != HEADS + branch:
        return ".", start_ref
    return None

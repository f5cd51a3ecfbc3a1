"""Chooses the upstream of a new branch, by `branch.autoSetupMerge` and `autoSetupRebase`."""

from gitnet.config.remotes import all_remotes, upstream_settings
from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.objects.refnames import HEADS
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import full_ref_name


def tracking_settings(git_dir: GitDir, branch: str, start: str) -> list[tuple[str, str]]:
    """The config that a branch gets when it is made from `start`."""
    _rebase_mode(git_dir.config)  # git refuses a bad value even if no upstream is set.
    start_ref = git_dir.refs.follow(full_ref_name(git_dir, start) or "")[0]
    upstream = _upstream(git_dir, branch, start_ref)
    return settings_for_upstream(git_dir.config, branch, *upstream) if upstream else []


def settings_for_upstream(
    config: Config, branch: str, remote: str, ref: str
) -> list[tuple[str, str]]:
    """The config that makes `branch` track `ref` of `remote`."""
    settings = upstream_settings(branch, remote, ref)
    if _rebase_mode(config) in ("always", "local" if remote == "." else "remote"):
        settings.append((f"branch.{branch}.rebase", "true"))
    return settings


def _rebase_mode(config: Config) -> str:
    mode = config.get("branch.autoSetupRebase") or "never"
    if mode not in ("never", "local", "remote", "always"):
        raise ConfigError(f"branch.autoSetupRebase cannot be '{mode}'")
    return mode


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

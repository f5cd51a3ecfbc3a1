"""Which remotes a fetch asks, and which of them may get the caller's credentials."""

from collections.abc import Sequence

from gitnet.config.remotes import all_remotes, find_remote, remotes_for_fetch_all
from gitnet.config.urls import rewrite_url
from gitnet.config.values import Config
from gitnet.errors import NotFound, UsageError
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir


def remote_group(
    config: Config, branch: str | None, name: str | None, refspecs: Sequence[str], all_: bool | None
) -> list[str] | None:
    """The remotes of `--all` or of `remotes.<group>`, or None if the call means a single one."""
    if all_ and (name or refspecs):
        raise UsageError("--all takes no remote and no refspec")
    if all_ is None and name is None and not refspecs:
        all_ = config.get_bool("fetch.all")
    if all_:
        default = config.get(f"branch.{branch}.remote") or "origin"
        return sorted(remotes_for_fetch_all(config), key=lambda name: name != default)
    members = _members(config, name)
    if members and refspecs:
        raise UsageError(f"'{name}' is a group of remotes, so it takes no refspec")
    return members or None


def credential_url(git_dir: GitDir, name: str | None) -> str | None:
    """The URL that the caller's credentials are meant for.

    That is the remote which the call names, or else the default one, even if `--all` skips it.
    With neither, they go nowhere, unless all remotes are on one host.
    """
    config = git_dir.config
    try:
        return find_remote(config, None if _members(config, name) else name, git_dir.branch()).url
    except NotFound:
        urls = [remote.url for remote in all_remotes(config)]
    hosts = {tuple(without_credentials(rewrite_url(config, url)).split("/")[:3]) for url in urls}
    return urls[0] if len(hosts) == 1 else None


def _members(config: Config, group: str | None) -> list[str]:
    values = (value for key, value, _ in config.settings if str(key) == f"remotes.{group}")
    members = [member for value in values for member in (value or "").split()]
    return members if len(members) > 1 else []

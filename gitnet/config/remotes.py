"""Remotes and upstream branches, as a repository's config describes them."""

import os

from gitnet.config.refspec import Refspec, is_excluded
from gitnet.config.urls import FinalUrl, alias_of, rewrite_url
from gitnet.config.values import Config
from gitnet.errors import ConfigError, NotFound, UsageError
from gitnet.objects.refnames import is_under_refs
from gitnet.records import record


@record(frozen=True, repr=False)
class RemoteConfig:
    """The `remote.<name>.*` settings of one remote. `name` is None for a bare URL."""

    name: str | None
    url: str
    refspecs: tuple[Refspec, ...] = ()
    is_promisor: bool = False
    filter: str | None = None

    def tracking_ref(self, remote_ref: str) -> str | None:
        """Return the remote-tracking ref in which a ref of the remote is stored, if any."""
        if is_excluded(remote_ref, self.refspecs):
            return None
        return next(filter(None, (spec.to_local(remote_ref) for spec in self.refspecs)), None)

    def tracked_ref(self, local_ref: str) -> str | None:
        """Return the ref of the remote that a remote-tracking ref follows, if any."""
        return next(filter(None, (spec.to_remote(local_ref) for spec in self.refspecs)), None)


def remote_names(config: Config) -> list[str]:
    return [name for name in config.subsections("remote") if _urls(config, name)]


def _urls(config: Config, name: str) -> list[str]:
    return config.get_list(f"remote.{name}.url")


def server_options(config: Config, name: str | None) -> list[str]:
    return config.get_list(f"remote.{name}.serverOption") if name else []


def push_urls(config: Config, remote: RemoteConfig) -> list[str]:
    """The URLs that a push goes to, after `insteadOf` and `pushInsteadOf`."""
    if remote.name and (own := config.get_list(f"remote.{remote.name}.pushurl")):
        return [FinalUrl(rewrite_url(config, url)) for url in own]
    urls = _urls(config, remote.name) if remote.name else [remote.url]
    aliases = [alias for url in urls if (alias := alias_of(config, url, "pushInsteadOf"))]
    return [FinalUrl(url) for url in aliases or (rewrite_url(config, url) for url in urls)]


def default_remote_name(config: Config, branch: str | None) -> str:
    """The remote of `branch`, or else the only one, or else origin."""
    if branch and (name := config.get(f"branch.{branch}.remote")) is not None:
        return name
    names = remote_names(config)
    return names[0] if len(names) == 1 else "origin"


def find_remote(
    config: Config, name_or_url: str | None, branch: str | None = None, *, for_push: bool = False
) -> RemoteConfig:
    """Return the remote with this name or URL. By default it is that of `branch`, or origin."""
    if name_or_url is None:
        name_or_url = default_remote_name(config, branch)
    urls = []
    if name_or_url in config.subsections("remote"):
        own = config.get_list(f"remote.{name_or_url}.pushurl") if for_push else []
        urls = _urls(config, name_or_url) or own
    if not urls:
        is_name = ":" not in name_or_url and is_under_refs(f"refs/{name_or_url}")
        if is_name and not _is_path(config, name_or_url):
            raise NotFound(f"there is no remote '{name_or_url}'; name another, or give a URL")
        return RemoteConfig(None, name_or_url)
    section = f"remote.{name_or_url}"
    refspecs = fetch_refspecs(config, name_or_url)
    spec = config.get(f"{section}.partialCloneFilter")
    is_promisor = (
        config.get_bool(f"{section}.promisor")
        or config.get("extensions.partialClone") == name_or_url
        or spec is not None
    )
    return RemoteConfig(name_or_url, urls[0], refspecs, is_promisor, spec or None)


def _is_path(config: Config, word: str) -> bool:
    path = os.path.join(config.directory or "", word)
    return any(os.path.exists(path + end) for end in ("/.git", "/HEAD", ".git/HEAD"))


def fetch_refspecs(config: Config, name: str) -> tuple[Refspec, ...]:
    try:
        return tuple(map(Refspec.parse, config.get_all(f"remote.{name}.fetch")))
    except UsageError as error:
        raise ConfigError(f"in remote.{name}.fetch: {error}") from None


def all_remotes(config: Config) -> list[RemoteConfig]:
    return [find_remote(config, name) for name in remote_names(config)]


def remotes_for_fetch_all(config: Config) -> list[str]:
    """The names of the remotes that `fetch --all` does not skip."""
    skips = {}
    for setting in config.settings:
        section, name, variable = setting.key
        if section == "remote" and variable in ("skipfetchall", "skipdefaultupdate"):
            skips[name] = Config([setting]).get_bool(str(setting.key))
    return [name for name in remote_names(config) if not skips.get(name)]


def promisor_remotes(config: Config) -> list[RemoteConfig]:
    """The remotes that a partial clone asks for missing objects, in git's order."""
    last = config.get("extensions.partialClone")
    promisors = (remote for remote in all_remotes(config) if remote.is_promisor)
    return sorted(promisors, key=lambda remote: remote.name == last)


def promisor_remote(config: Config) -> RemoteConfig | None:
    return next(iter(promisor_remotes(config)), None)


def upstream_of(config: Config, branch: str) -> str | None:
    """The local ref that stands for a branch's upstream."""
    name, merge = config.get(f"branch.{branch}.remote"), config.get(f"branch.{branch}.merge")
    if merge and name in remote_names(config):
        return find_remote(config, name).tracking_ref(merge)
    return merge if name == "." else None


def upstream_settings(branch: str, remote: str, remote_ref: str) -> list[tuple[str, str]]:
    return [(f"branch.{branch}.remote", remote), (f"branch.{branch}.merge", remote_ref)]

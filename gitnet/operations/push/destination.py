"""Where a push goes, and with which refspecs, if the caller leaves that to the config."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gitnet.config.push_refspec import PushRefspec
from gitnet.config.remotes import RemoteConfig, default_remote_name, find_remote, push_urls
from gitnet.config.values import Config
from gitnet.errors import ConfigError, Conflict, NotFound, UsageError
from gitnet.objects.refnames import HEADS, TAGS, shorten
from gitnet.operations.options import listed
from gitnet.operations.push.match import best_matches
from gitnet.operations.push.options import PushOptions
from gitnet.records import record
from gitnet.sanitize import without_credentials
from gitnet.store.git_dir import GitDir
from gitnet.transport.policy import choice


@record(frozen=True, repr=False)
class Destination:
    """A remote, its push URLs, and the refspecs and options with the config applied."""

    remote: RemoteConfig
    urls: Sequence[str]
    refspecs: Sequence[PushRefspec]
    options: PushOptions


def find_destination(
    git_dir: GitDir, name: str | None, operands: Sequence[str], options: PushOptions
) -> Destination:
    """Apply `remote.pushDefault`, `remote.<name>.push`, `push.default` and the like."""
    config, branch = git_dir.config, git_dir.branch()
    if name is None:
        own = config.get(f"branch.{branch}.pushRemote") if branch else None
        name = own or config.get("remote.pushDefault")
    remote = find_remote(config, name, branch, for_push=True)
    options = _with_config(options, config, remote)
    if operands and (options.all or options.mirror):
        raise UsageError(f"--{'all' if options.all else 'mirror'} takes no refspec")
    if options.delete and not operands:
        raise UsageError("--delete needs the remote and the refs to delete")

    configured = _configured_refspecs(config, remote)
    refspecs = [PushRefspec(TAGS + "*")] if options.tags else []
    refspecs += _parse_operands(git_dir, operands, configured, delete=options.delete)
    if not refspecs and not options.all:
        refspecs = configured
    if not refspecs and not options.all and not options.mirror:
        refspecs, needs_upstream = _default_refspecs(config, branch, remote)
        options = replace(options, set_upstream=options.set_upstream or needs_upstream)
    return Destination(remote, push_urls(config, remote), refspecs or [PushRefspec("")], options)


def _with_config(options: PushOptions, config: Config, remote: RemoteConfig) -> PushOptions:
    def setting(flag: bool | None, key: str) -> bool:
        return config.get_bool(key) if flag is None else flag

    texts = listed(options.push_option) or config.get_list("push.pushOption")
    if any("\n" in text or "\0" in text for text in texts):
        raise UsageError("a push option cannot hold a newline or a NUL")
    mirror = options.mirror or bool(remote.name and config.get_bool(f"remote.{remote.name}.mirror"))
    if mirror and not options.mirror and (options.delete or options.all):
        raise Conflict(f"remote.{remote.name}.mirror is set, so only all refs can be pushed")
    return replace(
        options,
        mirror=mirror,
        # A mirror pushes its tags anyway.
        tags=options.tags and not mirror,
        force=options.force or mirror,
        push_option=texts,
        follow_tags=setting(options.follow_tags, "push.followTags"),
        force_if_includes=setting(options.force_if_includes, "push.useForceIfIncludes"),
    )


def _configured_refspecs(config: Config, remote: RemoteConfig) -> list[PushRefspec]:
    key = f"remote.{remote.name}.push"
    try:
        return [PushRefspec.parse(text) for text in config.get_all(key)] if remote.name else []
    except UsageError as error:
        raise ConfigError(f"in {key}: {error}") from None


def _parse_operands(
    git_dir: GitDir, words: Sequence[str], configured: Sequence[PushRefspec], *, delete: bool
) -> list[PushRefspec]:
    specs, rest = [], iter(words)
    refs = git_dir.refs.all() if words else {}
    for word in rest:
        if word == "tag":
            if (name := next(rest, None)) is None:
                raise UsageError("'tag' must be followed by the name of a tag")
            specs.append(PushRefspec.parse(f"{':' if delete else ''}{TAGS}{name}"))
        elif delete:
            if ":" in word or not word:
                raise UsageError(f"--delete takes the names of refs, not '{word}'")
            specs.append(PushRefspec.parse(f":{word}"))
        elif ":" in word:
            specs.append(PushRefspec.parse(word))
        else:
            specs.append(_with_destination(git_dir.config, refs, word, configured))
    return specs


def _with_destination(
    config: Config, refs: Mapping[str, str], word: str, configured: Sequence[PushRefspec]
) -> PushRefspec:
    """The refspec for a word without a colon: the config may send that ref to another name."""
    matches = best_matches(word, refs)
    if len(matches) == 1:
        (name,) = matches
        mapped = [spec for spec in configured if spec.destination and spec.to_remote(name)]
        if mapped and not any(spec.negative and spec.to_remote(name) for spec in configured):
            return PushRefspec(name, mapped[0].to_remote(name), mapped[0].force)
        if _push_default(config) == "upstream" and name.startswith(HEADS):
            upstreams = _upstreams(config, name.removeprefix(HEADS))
            if len(upstreams) == 1:
                return PushRefspec.parse(f"{word}:{upstreams[0]}")
    return PushRefspec.parse(word)


def _push_default(config: Config) -> str:
    modes = ("simple", "current", "upstream", "tracking", "matching", "nothing")
    return choice(config, "push.default", *modes).replace("tracking", "upstream")


def _upstreams(config: Config, branch: str) -> list[str]:
    has_remote = config.get(f"branch.{branch}.remote")
    return config.get_all(f"branch.{branch}.merge") if has_remote else []


def _default_refspecs(
    config: Config, branch: str | None, remote: RemoteConfig
) -> tuple[list[PushRefspec], bool]:
    """What `push.default` pushes, and whether `push.autoSetupRemote` then sets the upstream."""
    mode, shown = _push_default(config), remote.name or without_credentials(remote.url)
    if mode == "matching":
        return [PushRefspec("")], False
    if mode == "nothing":
        raise Conflict("push.default is 'nothing'").with_hint("name the refs to push")
    if branch is None:
        raise Conflict("HEAD is on no branch").with_hint(
            f"name one: gitnet push {shown} HEAD:refs/heads/NAME"
        )
    local, upstreams = HEADS + branch, _upstreams(config, branch)
    needs_upstream = not upstreams and config.get_bool("push.autoSetupRemote")
    is_upstream_remote = (remote.name or remote.url) == default_remote_name(config, branch)
    if mode == "upstream" and not is_upstream_remote:
        raise Conflict(f"'{shown}' is not the upstream of '{branch}'").with_hint("name a refspec")
    if mode == "current" or not is_upstream_remote or needs_upstream:
        return [PushRefspec(local, local)], needs_upstream
    if not upstreams:
        raise NotFound(f"the branch '{branch}' has no upstream").with_hint(
            f"push it and set one with: gitnet push -u {shown} {branch}"
        )
    if len(upstreams) > 1:
        raise Conflict(f"the branch '{branch}' has several upstreams").with_hint("name a refspec")
    if mode == "simple" and upstreams[0] != local:
        other = shorten(upstreams[0])
        raise Conflict(f"the upstream of '{branch}' has another name, '{other}'").with_hint(
            f"choose one: gitnet push {shown} HEAD:{other}, or gitnet push {shown} HEAD"
        )
    return [PushRefspec.parse(f"{local}:{upstreams[0]}")], False

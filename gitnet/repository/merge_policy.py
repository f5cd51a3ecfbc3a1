"""Decides from flags and settings whether a branch may fast-forward, merge or be rebased."""

import shlex
from typing import Literal, TypeAlias

from gitnet.config.values import Config, parse_bool
from gitnet.errors import ConfigError, Unsupported
from gitnet.progress import Warn
from gitnet.records import record

FastForward: TypeAlias = Literal["only", "if possible", "never"]

FAST_FORWARD_FLAGS: dict[str, FastForward] = {
    "--ff-only": "only",
    "--ff": "if possible",
    "--no-ff": "never",
}
# They change what git prints or asks, or they name a default.
_HARMLESS_OPTIONS = (
    "-n -q -v --commit --no-edit --no-log --no-progress --no-signoff --no-squash --no-stat "
    "--no-verify --progress --quiet --stat --verbose"
)
_REBASES_WITH_MORE = ("merges", "m", "interactive", "i")


@record(frozen=True, kw_only=True)
class MergePolicy:
    """How another commit may come into the current branch."""

    fast_forward: FastForward = "only"
    rebase: bool = False
    # The flag or setting that asks for a trusted signature, if any does.
    verification: str | None = None
    # A setting that gitnet cannot follow. It matters only if more than a fast-forward is needed.
    unsupported: str | None = None

    def check_supported(self) -> None:
        if self.unsupported:
            raise Unsupported(f"gitnet cannot follow {self.unsupported}; use git for this")


def merge_policy(
    config: Config, branch: str | None, fast_forward: FastForward | None, verify: bool | None
) -> MergePolicy:
    """The policy of `merge`. Flags win over `branch.NAME.mergeOptions`, and that over `merge.*`."""
    configured = _fast_forward_setting(config, "merge.ff") or "if possible"
    verification, unsupported = None, _other_strategy(config)
    if config.get_bool("merge.verifySignatures"):
        verification = "merge.verifySignatures"
    key = f"branch.{branch}.mergeOptions"
    for word in _words(config, key) if branch else ():
        # git takes any unique start of an option.
        if len(word) > len("--verify") and "--verify-signatures".startswith(word):
            verification = key
        elif word == "--no-verify-signatures":
            verification = None
        elif word in FAST_FORWARD_FLAGS:
            configured = FAST_FORWARD_FLAGS[word]
        elif word not in _HARMLESS_OPTIONS.split():
            unsupported = unsupported or f"'{word}' in {key}"
    if verify is not None:
        verification = "--verify-signatures" if verify else None
    return MergePolicy(
        fast_forward=fast_forward or configured,
        verification=verification,
        unsupported=unsupported,
    )


def pull_policy(
    config: Config,
    branch: str,
    warn: Warn,
    *,
    rebase: bool | None,
    fast_forward: FastForward | None,
    verify: bool | None,
    follows_config: bool,
) -> MergePolicy:
    """The policy of `pull`. Unless it `follows_config`, only `rebase` allows a new commit."""
    unsupported = None
    if fast_forward is None and (follows_config or rebase is not None):
        fast_forward = _fast_forward_setting(config, "pull.ff")
        if fast_forward == "only" and rebase is not None:
            fast_forward = "if possible"
    key = f"branch.{branch}.rebase" if f"branch.{branch}.rebase" in config else "pull.rebase"
    if rebase is None and follows_config and key in config:
        if (value := config.get(key)) in _REBASES_WITH_MORE:
            unsupported = f"{key}={value}"
        rebase = bool(unsupported) or config.get_bool(key)
    if rebase is None and fast_forward is None:
        fast_forward = "only"
        of_pull = _fast_forward_setting(config, "pull.ff")
        usual = merge_policy(config, branch, of_pull, verify)
        if usual.fast_forward == "never" or usual.unsupported:
            setting = usual.unsupported or ("pull.ff" if of_pull else "merge.ff or --no-ff")
            warn(f"{setting} is not honoured: a plain pull only fast-forwards")
    merge = merge_policy(config, branch, fast_forward, verify)
    if not rebase or fast_forward == "only":
        return merge
    for key in ("rebase.rebaseMerges", "rebase.updateRefs"):
        if key in config and parse_bool(config.get(key)) is not False:
            unsupported = key
    return MergePolicy(
        fast_forward="if possible",
        rebase=True,
        verification=merge.verification,
        unsupported=unsupported or _other_strategy(config),
    )


def _other_strategy(config: Config) -> str | None:
    strategy = config.get("pull.twohead")
    return None if strategy in (None, "ort", "recursive") else f"pull.twohead={strategy}"


def _fast_forward_setting(config: Config, key: str) -> FastForward | None:
    if key not in config:
        return None
    if config.get(key) == "only":
        return "only"
    return "if possible" if config.get_bool(key) else "never"


def _words(config: Config, key: str) -> list[str]:
    try:
        return shlex.split(config.get(key) or "")
    except ValueError as error:
        raise ConfigError(f"{key} cannot be read: {str(error).lower()}") from None

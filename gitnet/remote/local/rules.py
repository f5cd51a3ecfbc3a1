"""What a local repository refuses of a push. The reasons are those of git-receive-pack(1)."""

import os

from gitnet.config.values import Config
from gitnet.errors import Unsupported
from gitnet.objects.refnames import HEADS, is_under_refs
from gitnet.progress import Warn
from gitnet.protocol.push.request import Command
from gitnet.remote.local.listing import HiddenRefs
from gitnet.store.git_dir import GitDir

_RECEIVE_HOOKS = (
    "pre-receive",
    "update",
    "proc-receive",
    "push-to-checkout",
    "reference-transaction",
    "post-receive",
    "post-update",
)


def refuse_hooks(target: GitDir) -> None:
    """Raise if git would run a hook for a push. One may guard the refs, or deploy them."""
    # These hooks run in the git directory, so a relative path starts there.
    configured = target.config.get_path("core.hooksPath")
    directory = os.path.join(target.path, configured) if configured else f"{target.common}/hooks"
    paths = {name: os.path.join(directory, name) for name in _RECEIVE_HOOKS}
    names = [n for n, path in paths.items() if os.path.isfile(path) and os.access(path, os.X_OK)]
    if names:
        raise Unsupported(
            f"the target has hooks in '{directory}' ({', '.join(names)}), and gitnet runs none"
        ).with_hint("push with git, or over SSH")


class Rules:
    """The `receive.*` settings of a repository. `say` gets the explanations for the user."""

    def __init__(self, target: GitDir, say: Warn) -> None:
        config = target.config
        self._target = target
        self._say = say
        self._hidden = HiddenRefs(config, "receive")
        self._checked_out = target.checked_out_branches()
        self._current_branch = _action(config, "receive.denyCurrentBranch")
        self._delete_current = _action(config, "receive.denyDeleteCurrent")
        self._denies_deletes = config.get_bool("receive.denyDeletes")
        self._denies_rewinds = config.get_bool("receive.denyNonFastForwards")

    def refusal(self, command: Command) -> str | None:
        """Why the command must not be carried out, if so. Its objects must be stored."""
        name, old, new = command
        if name in self._hidden:
            return f"deny {'updating' if new else 'deleting'} a hidden ref"
        if not is_under_refs(name) or (new and name.count("/") < 2):
            return "funny refname"
        last = self._target.refs.follow(name)[0]
        if not is_under_refs(last):
            return "funny refname"
        if last in self._checked_out and (reason := self._refusal_of_checked_out(last)):
            return reason
        if new is None:
            return self._refusal_of_delete(last) if old else None
        if self._denies_rewinds and old and last.startswith(HEADS):
            history = self._target.stored_history()
            if history.commit_of(old) != old or history.commit_of(new) != new:
                return "bad ref"
            if not history.is_ancestor(old, new):
                return "non-fast-forward"
        return None

    def _refusal_of_checked_out(self, name: str) -> str | None:
        fact = f"{name} is checked out in '{self._checked_out[name]}'"
        if self._current_branch == "warn":
            self._say(f"warning: {fact}, whose files will no longer match it")
        elif self._current_branch == "updateinstead":
            self._say(f"error: {fact}, and gitnet does not do denyCurrentBranch=updateInstead")
            return "updateInstead is not supported"
        elif self._current_branch == "refuse":
            self._say(f"error: {fact}; push to another branch, or pull from there")
            return "branch is currently checked out"
        return None

    def _refusal_of_delete(self, name: str) -> str | None:
        if self._denies_deletes and name.startswith(HEADS):
            return "deletion prohibited"
        if name in self._checked_out or name == self._target.refs.follow("HEAD")[0]:
            if self._delete_current == "warn":
                self._say(f"warning: deleting {name}, which is the current branch")
            elif self._delete_current != "ignore":
                return "deletion of the current branch prohibited"
        return None


def _action(config: Config, key: str) -> str:
    value = (config.get(key) or "").lower()
    if value in ("ignore", "warn", "refuse", "updateinstead"):
        return value
    return "refuse" if config.get_bool(key, True) else "ignore"

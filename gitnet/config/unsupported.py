"""The settings that would change a result in git, and that gitnet does not honour.

A command is refused if ignoring the setting would lose data or void a guard, and warns otherwise.
`docs/settings.md` lists the same table, and a test keeps the two in step.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from gitnet.config.syntax import parse_key
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import Config, parse_bool
from gitnet.errors import Unsupported


def _is_set(value: str | None) -> bool:
    return value != ""


def _is_true(value: str | None) -> bool:
    return parse_bool(value) is True


def _is_false(value: str | None) -> bool:
    return parse_bool(value) is False


def _is_true_on_macos(value: str | None) -> bool:
    return sys.platform == "darwin" and _is_true(value)


def _finds_copies(value: str | None) -> bool:
    return (value or "").lower() in ("copy", "copies")


class UnsupportedSetting(NamedTuple):
    """A config key or an environment variable, and what to do when it has a value that `matters`.

    In a key, `<name>` stands for any subsection and `<branch>` for the current branch.
    """

    name: str
    matters: Callable[[str | None], bool]
    commands: str
    action: Literal["refuse", "warn"]
    advice: str


_CHECKOUTS = "clone pull checkout merge"
_NO_RECURSION = "a fetch leaves submodules alone; pull and checkout fetch what they need"
_NO_COPIES = "renames are found, but no copies; use `git status`"
_USUAL_LAYOUT = "the new repository has the usual layout; create it with git"
_NO_TEMPLATE = "no template is copied; run `git init` in the new repository to copy it"
_NO_TRANSFER_AGENT = "LFS objects come over plain HTTP; or use --no-lfs, and then `git lfs pull`"
_NO_UPLOAD_AGENT = "LFS objects go over plain HTTP; or run `git lfs push`, and then use --no-lfs"

UNSUPPORTED_SETTINGS = [
    UnsupportedSetting(*row)
    for row in (
        ("push.gpgSign", _is_true, "push", "refuse",
         "gitnet makes no push certificate; push with git, or pass -c push.gpgSign=false"),
        ("merge.log", lambda value: not _is_false(value), "merge-commits", "warn",
         "the message lists no commits; give one with `gitnet merge -m`"),
        ("merge.branchdesc", _is_true, "merge-commits", "warn",
         "the message has no description of the branch; give one with `gitnet merge -m`"),
        ("notes.rewriteRef", _is_set, "rebase-commits", "warn",
         "notes stay with the old commits; `git notes copy` brings them along"),
        ("fetch.recurseSubmodules", _is_true, "fetch", "warn", _NO_RECURSION),
        ("clone.filterSubmodules", _is_true, "clone", "warn",
         "submodules are cloned without a filter; --shallow-submodules makes them small"),
        ("submodule.<name>.update", lambda value: value not in ("checkout", "none"),
         "pull merge", "warn",
         "the commit is checked out on a detached HEAD; use `git submodule update`"),
        ("submodule.<name>.fetchRecurseSubmodules", _is_true, "fetch", "warn", _NO_RECURSION),
        ("submodule.alternateLocation", lambda value: value == "superproject",
         "pull checkout merge", "warn",
         "a new submodule gets all its own objects; use `git submodule update --init`"),
        ("submodule.propagateBranches", _is_true, "branch", "warn",
         "the branch is made in the superproject only; use `git branch`"),
        ("status.submoduleSummary", _is_true, "status", "warn",
         "no summary of a submodule's commits is shown; use `git status`"),
        ("status.renames", _finds_copies, "status", "warn", _NO_COPIES),
        ("diff.renames", _finds_copies, "status", "warn", _NO_COPIES),
        ("tag.sort", lambda value: value != "refname", "tag-list", "warn",
         "tags are listed in the order of their names; use `git tag`"),
        ("diff.renames", _finds_copies, "diff show", "warn",
         "renames are found, but no copies; use git"),
        ("diff.orderFile", _is_set, "diff show", "warn",
         "files are shown in the order of their paths"),
        ("diff.relative", _is_true, "diff show", "warn",
         "paths start at the top of the working tree"),
        ("diff.submodule", lambda value: value != "short", "diff show", "warn",
         "only a submodule's commit ids are shown"),
        ("GIT_DIFF_OPTS", _is_set, "diff show", "warn",
         "give the number of context lines with -U"),
        ("diff.autoRefreshIndex", _is_false, "diff", "warn",
         "a file that was only touched is not listed"),
        ("format.pretty", _is_set, "show", "warn", "a commit is shown in the usual format"),
        ("log.date", _is_set, "show", "warn", "dates are shown in the usual format"),
        ("log.abbrevCommit", _is_true, "show", "warn", "the whole id is shown"),
        ("log.showSignature", _is_true, "show", "warn", "use `gitnet verify-commit`"),
        ("core.precomposeUnicode", _is_true_on_macos, "add", "warn",
         "names are taken as the file system gives them; add those with accents with git"),
        ("i18n.logOutputEncoding", lambda value: (value or "").lower() not in ("utf-8", "utf8"),
         "log show", "warn", "messages are not converted to it; use `git log`"),
        ("remote.<name>.vcs", _is_set, "fetch pull push", "warn",
         "gitnet runs no remote helper, and speaks git's protocol to the remote's URL"),
        ("promisor.acceptFromServer", lambda value: (value or "").lower() != "none",
         "clone fetch pull", "warn",
         "promisor remotes that a server names are not used; add them to the config"),
        ("init.templateDir", _is_set, "init clone", "warn", _NO_TEMPLATE),
        ("GIT_TEMPLATE_DIR", _is_set, "init clone", "warn", _NO_TEMPLATE),
        ("GIT_OBJECT_DIRECTORY", _is_set, "init clone", "warn", _USUAL_LAYOUT),
        ("GIT_ALTERNATE_OBJECT_DIRECTORIES", _is_set, "init clone", "warn", _USUAL_LAYOUT),
        ("GIT_COMMON_DIR", _is_set, "init clone", "warn", _USUAL_LAYOUT),
        ("GIT_WORK_TREE", _is_set, "init clone", "warn", _USUAL_LAYOUT),
        ("GIT_DIR", _is_set, "init", "warn", "the directory that is given as an argument is used"),
        ("GIT_REFLOG_ACTION", _is_set, "commit", "warn", "the usual reflog message is written"),
        ("GIT_CONFIG", _is_set, "config", "warn", "the usual files are used; use `git config`"),
        ("lfs.standaloneTransferAgent", _is_set, _CHECKOUTS, "warn", _NO_TRANSFER_AGENT),
        ("lfs.<name>.standaloneTransferAgent", _is_set, _CHECKOUTS, "warn", _NO_TRANSFER_AGENT),
        ("lfs.customTransfer.<name>.path", _is_set, _CHECKOUTS, "warn", _NO_TRANSFER_AGENT),
        ("lfs.standaloneTransferAgent", _is_set, "lfs-upload", "warn", _NO_UPLOAD_AGENT),
        ("lfs.<name>.standaloneTransferAgent", _is_set, "lfs-upload", "warn", _NO_UPLOAD_AGENT),
        ("lfs.customTransfer.<name>.path", _is_set, "lfs-upload", "warn", _NO_UPLOAD_AGENT),
        ("lfs.extension.<name>.clean", _is_set, "add commit", "refuse",
         "gitnet runs no LFS extension, and would store the content as it is; use git"),
        ("GIT_LFS_PROGRESS", _is_set, _CHECKOUTS, "warn", "no progress file is written"),
        ("lfs.setLockableReadOnly", _is_true, _CHECKOUTS, "warn",
         "lockable files stay writable; `git lfs post-checkout 0 0 1` makes them read-only"),
    )
]  # fmt: skip


def check_settings(
    config: Config, setup: UserSetup, command: str, branch: str | None = None
) -> None:
    """Warn of the settings that `command` does not honour, or raise `Unsupported`."""
    for setting in UNSUPPORTED_SETTINGS:
        if command not in setting.commands.split():
            continue
        for name, value in _values(setting.name, config, setup, branch):
            if not setting.matters(value):
                continue
            if setting.action == "refuse":
                raise Unsupported(f"{name} is set, but {setting.advice}")
            setup.warn(f"{name} is not honoured: {setting.advice}")


def _values(
    pattern: str, config: Config, setup: UserSetup, branch: str | None
) -> Iterator[tuple[str, str | None]]:
    """The name and the last value of each setting that `pattern` stands for."""
    if "." not in pattern:
        if pattern in setup.environ:
            yield pattern, setup.environ[pattern]
        return
    names = [pattern]
    if "<branch>" in pattern:
        names = [pattern.replace("<branch>", branch)] if branch else []
    elif "<name>" in pattern:
        before, after = pattern.split("<name>")
        section, _, start = before.partition(".")
        subsections = config.subsections(section)
        chosen = (name for name in subsections if name.lower().startswith(start.lower()))
        names = [f"{section}.{name}{after}" for name in chosen]
    for name in names:
        if name in config:
            key = parse_key(name)
            yield name, next(found.value for found in config.settings[::-1] if found.key == key)

"""Judges and stores the refs of a fetch, and words its FETCH_HEAD."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace

from gitnet.errors import Conflict
from gitnet.objects.refnames import HEADS, REMOTES, TAGS
from gitnet.operations.fetch.ref_map import Wanted
from gitnet.operations.results import RefUpdate, Status
from gitnet.store.git_dir import GitDir
from gitnet.store.history import History
from gitnet.store.ref_writer import RefChange
from gitnet.store.refs import SYMBOLIC

_KINDS = {HEADS: "branch", TAGS: "tag", REMOTES: "remote-tracking branch"}


def refuse_checked_out(git_dir: GitDir, wanted: Iterable[Wanted]) -> None:
    branches = git_dir.checked_out_branches()
    for one in wanted:
        if one.local in branches:
            raise Conflict(
                f"refusing to fetch into '{one.local}', "
                f"which is checked out at '{branches[one.local]}'; pull it, without a colon"
            )


def classify_update(
    history: History, wanted: Wanted, old: str | None, complete: Container[str], force: bool
) -> RefUpdate:
    ref, name = wanted.ref, wanted.local or "FETCH_HEAD"

    def verdict(status: Status, reason: str | None = None) -> RefUpdate:
        return RefUpdate(name, old, ref.id, status, ref.name, reason)

    if ref.id not in complete:
        return verdict("rejected", "shallow roots are not allowed to be updated")
    after = history.commit_of(ref.id)
    if name.startswith(HEADS) and after != ref.id:
        return verdict("rejected", "a branch must point at a commit")
    if old is None:
        return verdict("new")
    if name.startswith(TAGS):
        return verdict("forced") if force else verdict("rejected", "would clobber existing tag")
    before = history.commit_of(old)
    if before is None or after is None:
        return verdict("forced")
    if history.is_ancestor(before, after):
        return verdict("fast-forward")
    return verdict("forced") if force else verdict("rejected", "non-fast-forward")


def store(
    git_dir: GitDir, updates: Sequence[RefUpdate], action: str, *, atomic: bool
) -> Mapping[RefUpdate, RefUpdate]:
    """Make the changes. Returns those that could not be made, each with its rejection."""
    accepted = [update for update in updates if update.status != "rejected"]
    if atomic and len(accepted) < len(updates):
        return {one: _rejected(one, "another ref of this atomic fetch failed") for one in accepted}
    groups = [accepted]
    if not atomic:
        # Pruning comes first, so that `a/b` can take the place of `a`.
        groups = [[one for one in accepted if one.new is None]]
        groups += ([one] for one in accepted if one.new is not None)
    failed = {}
    for group in filter(None, groups):
        changes = (
            RefChange(one.name, one.new, one.old, f"{action}: {_reflog_message(one)}")
            for one in group
        )
        try:
            git_dir.ref_writer.apply(*changes)
        except Conflict as error:
            failed.update({one: _rejected(one, str(error)) for one in group})
    return failed


def follow_remote_head(git_dir: GitDir, remote: str, branch: str, mode: str) -> None:
    """Point `refs/remotes/REMOTE/HEAD` at the server's default branch, as `mode` says.

    `mode` is a value of `remote.<name>.followRemoteHEAD`.
    """
    head, short = f"{REMOTES}{remote}/HEAD", branch.removeprefix(HEADS)
    target = f"{REMOTES}{remote}/{short}"
    current = git_dir.refs.raw(head)
    if current == SYMBOLIC + target or git_dir.refs.get(target) is None:
        return
    if current is None or mode == "always":
        git_dir.ref_writer.apply(RefChange(head, SYMBOLIC + target, message="fetch"), follow=False)
    elif mode.startswith("warn") and mode != f"warn-if-not-{short}":
        git_dir.setup.warn(f"HEAD at '{remote}' is '{short}', but {head} points elsewhere")


def fetch_head(wanted: Sequence[Wanted], url: str, history: History) -> str:
    lines: dict[bool, list[str]] = {True: [], False: []}
    for ref, _, _, role in wanted:
        if role != "unlisted":
            merge = role == "merge" and history.commit_of(ref.id) is not None
            kind, name = describe(ref.name)
            what = "" if ref.name == "HEAD" else f"{kind} '{name}' of ".lstrip()
            lines[merge].append(f"{ref.id}\t{'' if merge else 'not-for-merge'}\t{what}{url}\n")
    return "".join(lines[True] + lines[False])


def describe(name: str) -> tuple[str, str]:
    """What git calls that kind of ref, and its short name."""
    for prefix, kind in _KINDS.items():
        if name.startswith(prefix):
            return kind, name[len(prefix) :]
    return "", name


def _rejected(update: RefUpdate, reason: str) -> RefUpdate:
    return replace(update, status="rejected", reason=reason)


def _reflog_message(update: RefUpdate) -> str:
    if update.status == "new":
        noun = {"branch": "head", "tag": "tag"}.get(describe(update.source or "")[0], "ref")
        return f"storing {noun}"
    if update.name.startswith(TAGS):
        return "updating tag"
    return "forced-update" if update.status == "forced" else update.status

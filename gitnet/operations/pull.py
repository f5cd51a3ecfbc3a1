"""The steps of a pull."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gitnet.config.remotes import find_remote
from gitnet.errors import ConfigError, Conflict, GitnetError, NotFound, UsageError
from gitnet.objects.refnames import HEADS, shorten
from gitnet.operations.fetch.command import fetch_remotes
from gitnet.operations.fetch.options import FetchOptions
from gitnet.operations.fetch.remotes import credential_url
from gitnet.operations.fetch.report import FetchReport
from gitnet.operations.integrate import (
    Diverged,
    Integration,
    Step,
    plan_step,
    record_step,
    take_step,
)
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.options import WorktreeOptions
from gitnet.operations.results import FetchResult, RefUpdate, Status
from gitnet.protocol.advertisement import RemoteRef
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.repository.merge_head import MergeHead, fetched_merge_heads
from gitnet.repository.merge_policy import FastForward, MergePolicy, pull_policy
from gitnet.repository.preflight import check_command
from gitnet.repository.unfinished import refuse_pull_if_unfinished
from gitnet.store.git_dir import GitDir


@record(frozen=True, kw_only=True)
class PullOptions(FetchOptions, WorktreeOptions):
    """The flags of `gitnet pull`."""

    rebase: bool | None = None
    sign: bool | str | None = None
    verify_signatures: bool | None = None
    # These are for the command alone.
    fast_forward: FastForward | None = None
    allow_unrelated_histories: bool = False
    # Whether `pull.rebase` and `pull.ff` can ask for more than a fast-forward.
    follows_config: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.rebase, bool | None):
            raise UsageError(f"rebase must be True, False or None, not {self.rebase!r}")


async def pull(
    session: Session,
    place: Place,
    name: str | None,
    refspecs: Sequence[str],
    options: PullOptions,
    report: FetchReport,
    on_step: Callable[[Step], object] = lambda _: None,
) -> FetchResult:
    """Fetch, and bring the upstream into the branch, its files and its submodules."""
    run = session.workers.run
    async with lock_repository(session, place) as git_dir:
        await run(check_command, git_dir, "pull")
        branch = await run(_branch_to_move, git_dir, bool(refspecs))
        policy = await run(_policy, git_dir, branch, options)
        fork = await run(_fork_point, git_dir, branch, name, refspecs) if policy.rebase else None
        url = await run(credential_url, git_dir, name)
        session = session.with_credentials_for(url, git_dir.config)
        await fetch_remotes(session, git_dir, name, refspecs, options, report)
        result = report.result(session.received)
        try:
            if result.rejected:
                refused = result.rejected[0]
                raise Conflict(f"the fetch could not update '{refused.name}': {refused.reason}")
            source, head = await run(_fetched_upstream, git_dir, branch, report.for_merge)
            wanted = Integration(
                head=head,
                policy=policy,
                sign=options.sign,
                allow_unrelated=options.allow_unrelated_histories,
                fork_point=fork,
            )
            try:
                step = await plan_step(session, git_dir, wanted)
            except Diverged:
                raise await run(_no_fast_forward, git_dir, branch, source) from None

            def move_branch() -> None:
                nonlocal result
                record_step(git_dir, HEADS + branch, step, report.reflog_action(git_dir), head.id)
                update = RefUpdate(HEADS + branch, step.old, step.new, _status(step), source.name)
                result = replace(result, updates=(*result.updates, update))

            on_step(step)
            remote = find_remote(git_dir.config, name, branch)
            await take_step(
                session, git_dir, step, options, move_branch, remote, is_rebase=policy.rebase
            )
        except GitnetError as error:
            error.fetch_result = result
            raise
    return result


def _branch_to_move(git_dir: GitDir, has_refspec: bool) -> str:
    if git_dir.work_tree is None:
        raise UsageError("a bare repository has no files to pull into; use fetch")
    refuse_pull_if_unfinished(git_dir)
    branch = git_dir.branch()
    if branch is None:
        raise Conflict("HEAD is detached, so there is no branch to pull; use fetch and checkout")
    if not has_refspec and f"branch.{branch}.merge" not in git_dir.config:
        raise ConfigError(f"the branch '{branch}' has no upstream; use: pull REMOTE BRANCH")
    return branch


def _policy(git_dir: GitDir, branch: str, options: PullOptions) -> MergePolicy:
    return pull_policy(
        git_dir.config,
        branch,
        git_dir.setup.warn,
        rebase=options.rebase,
        fast_forward=options.fast_forward,
        verify=options.verify_signatures,
        follows_config=options.follows_config,
    )


def _fork_point(
    git_dir: GitDir, branch: str, name: str | None, refspecs: Sequence[str]
) -> str | None:
    from gitnet.repository.rebasing import fork_point_from, tracking_ref_of_pull

    tracking = tracking_ref_of_pull(git_dir.config, branch, name, refspecs)
    return fork_point_from(git_dir, tracking) if tracking else None


def _fetched_upstream(
    git_dir: GitDir, branch: str, sources: list[RemoteRef]
) -> tuple[RemoteRef, MergeHead]:
    if len(sources) > 1:
        raise UsageError("a pull can take only one branch")
    if not (sources and git_dir.history().commit_of(sources[0].id)):
        upstream = git_dir.config.get(f"branch.{branch}.merge")
        raise NotFound(
            f"the upstream of '{branch}', {upstream}, was not among what was fetched; "
            "if it was renamed on the server, check out the new branch"
        )
    source = sources[0]
    described = (head for head in fetched_merge_heads(git_dir) if head.id == source.id)
    return source, next(described, MergeHead(source.id, f"'{shorten(source.name)}'"))


def _status(step: Step) -> Status:
    if step.old is None:
        return "new"
    return "forced" if step.method == "rebase" else "fast-forward"


def _no_fast_forward(git_dir: GitDir, branch: str, source: RemoteRef) -> Conflict:
    history = git_dir.history()
    new = history.commit_of(source.id) or source.id
    if new in history.shallow:
        return Conflict(
            f"the history is too shallow to show a fast-forward for '{branch}'; pull with "
            f"--unshallow, or move there: gitnet checkout -B {branch} {new[:12]}"
        )
    return Conflict(
        f"'{branch}' and the server's '{shorten(source.name)}' have diverged, so there is no "
        "fast-forward. Pull with --rebase or --no-rebase, or drop the local commits: "
        f"gitnet checkout -B {branch} {new[:12]}"
    )

"""The steps of a merge, which may have to download objects, LFS files and submodules."""

from functools import partial

from gitnet.config.remotes import upstream_of
from gitnet.errors import ConfigError, UsageError
from gitnet.operations.credential_scope import with_default_credentials
from gitnet.operations.integrate import Integration, Step, plan_step, record_step, take_step
from gitnet.operations.locking import Place, lock_repository
from gitnet.operations.options import WorktreeOptions
from gitnet.records import record
from gitnet.remote.session import Session
from gitnet.repository.merge_head import merge_head_named
from gitnet.repository.merge_policy import FastForward, merge_policy
from gitnet.repository.preflight import check_command
from gitnet.repository.unfinished import refuse_pull_if_unfinished
from gitnet.store.git_dir import GitDir


@record(frozen=True, kw_only=True)
class MergeOptions(WorktreeOptions):
    """The flags of `gitnet merge`. None leaves the choice to the config."""

    fast_forward: FastForward | None = None
    message: str | None = None
    allow_unrelated_histories: bool = False
    sign: bool | str | None = None
    verify_signatures: bool | None = None


async def merge(
    session: Session, place: Place, revision: str | None, options: MergeOptions, action: str | None
) -> Step:
    """Merge `revision`, or the upstream, into HEAD. `action` can replace the reflog's own."""
    run = session.workers.run
    async with lock_repository(session, place) as git_dir:
        await run(check_command, git_dir, "merge")
        session = await run(with_default_credentials, session, git_dir)
        wanted = await run(_integration, git_dir, revision, options)
        step = await plan_step(session, git_dir, wanted)
        action = action or f"merge {revision or await run(_upstream, git_dir)}"
        move_head = partial(record_step, git_dir, "HEAD", step, action, wanted.head.id)
        await take_step(session, git_dir, step, options, move_head)
    return step


def _integration(git_dir: GitDir, revision: str | None, options: MergeOptions) -> Integration:
    if git_dir.work_tree is None:
        raise UsageError("a bare repository has no files to merge into; use merge-tree")
    refuse_pull_if_unfinished(git_dir)
    config, branch = git_dir.config, git_dir.branch()
    return Integration(
        head=merge_head_named(git_dir, revision or _upstream(git_dir)),
        policy=merge_policy(config, branch, options.fast_forward, options.verify_signatures),
        sign=options.sign,
        message=options.message,
        allow_unrelated=options.allow_unrelated_histories,
    )


def _upstream(git_dir: GitDir) -> str:
    config, branch = git_dir.config, git_dir.branch()
    upstream = upstream_of(config, branch) if branch else None
    if upstream is None or not config.get_bool("merge.defaultToUpstream", True):
        raise ConfigError("there is no upstream to merge; name a commit")
    return upstream

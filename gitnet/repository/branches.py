"""Creates and deletes branches."""

from gitnet.config.remotes import upstream_of
from gitnet.errors import Conflict, NotFound
from gitnet.objects.refnames import HEADS
from gitnet.repository.switch import branch_change, to_new_branch
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange


def create_branch(git_dir: GitDir, name: str, start: str, *, force: bool) -> None:
    """Create a branch at `start`. With `force`, an existing one is reset."""
    switch = to_new_branch(git_dir, name, start, reset=force)
    if git_dir.refs.get(HEADS + name):
        _refuse_if_checked_out(git_dir, name)
    git_dir.ref_writer.apply(*branch_change(git_dir, switch))


def delete_branch(git_dir: GitDir, name: str, *, force: bool) -> str:
    """Delete a branch, and return its tip. Without `force`, it must be fully merged."""
    if (tip := git_dir.refs.get(HEADS + name)) is None:
        raise NotFound(f"there is no branch '{name}'")
    _refuse_if_checked_out(git_dir, name)
    merged_into = git_dir.refs.get(upstream_of(git_dir.config, name) or "") or git_dir.refs.get(
        "HEAD"
    )
    if not force and not (merged_into and git_dir.history().is_ancestor(tip, merged_into)):
        raise Conflict(f"the branch '{name}' is not fully merged; -D deletes it anyway")
    git_dir.ref_writer.apply(RefChange(HEADS + name, None, tip), follow=False)
    if name in git_dir.own_config.subsections("branch"):
        git_dir.remove_config_section("branch", name)
    return tip


def _refuse_if_checked_out(git_dir: GitDir, name: str) -> None:
    if place := git_dir.checked_out_branches().get(HEADS + name):
        raise Conflict(f"the branch '{name}' is checked out at '{place}'")

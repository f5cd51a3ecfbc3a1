"""What a checkout decides for each path, and that git decides the same."""

from pathlib import Path

import pytest

from gitnet.worktree.index import SKIP_WORKTREE
from gitnet.worktree.listing import list_tree
from gitnet.worktree.plan import LocalChanges, plan_fresh, plan_move
from tests.support.git import git, run_git
from tests.worktree.files import write_files

OLD = {"same": "1", "changed": "1", "removed": "1", "file-to-dir": "1", "dir-to-file/a": "1"}
NEW = {"same": "1", "changed": "22", "d/added": "22", "file-to-dir/a": "22", "dir-to-file": "22"}
WRITES = {b"changed", b"d/added", b"file-to-dir/a", b"dir-to-file"}
REMOVALS = {b"removed", b"file-to-dir", b"dir-to-file/a"}


@pytest.fixture
def trees(open_files):
    """The ids of the old and the new tree. The index and the files are at the old one."""
    write_files(NEW)
    git("add", ".")
    new = git("write-tree")
    git("rm", "-rf", ".")
    write_files(OLD)
    git("add", ".")
    return git("write-tree"), new


@pytest.fixture
def move(open_files, trees):
    def move(force=False):
        files = open_files()
        old, new = (list_tree(files.git_dir.objects, tree) for tree in trees)
        return plan_move(files, old, new, force=force)

    return move


def git_allows(trees):
    return run_git("read-tree", "--dry-run", "-m", "-u", *trees).returncode == 0


def paths(entries):
    return {entry.path for entry in entries}


def test_only_what_differs_is_planned_and_nothing_changes_yet(move):
    plan = move()
    assert (paths(plan.writes), plan.removals) == (WRITES, REMOVALS)
    assert not plan.records
    assert not plan.obstacles
    assert {path: Path(path).read_text() for path in OLD} == OLD


def test_a_local_change_to_a_path_that_does_not_move_is_kept_unless_forced(move, trees):
    write_files({"same": "local"})
    assert paths(move().writes) == WRITES
    assert git_allows(trees)
    assert paths(move(force=True).writes) == WRITES | {b"same"}


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize("path", ["changed", "removed", "file-to-dir"])
def test_a_local_change_to_a_path_that_moves_needs_force(move, trees, path, staged):
    write_files({path: "local"})
    if staged:
        git("add", path)
    with pytest.raises(LocalChanges, match=f"local changes to .*{path}"):
        move()
    assert not git_allows(trees)
    plan = move(force=True)
    assert (paths(plan.writes), plan.removals) == (WRITES, REMOVALS)


@pytest.mark.parametrize("path", ["d/added", "d", "d/added/below", "dir-to-file/b"])
def test_an_untracked_file_in_the_way_needs_force(move, trees, path):
    write_files({path: "local"})
    with pytest.raises(LocalChanges, match=f"untracked .*{path}"):
        move()
    assert not git_allows(trees)
    assert move(force=True).obstacles == {path.encode()}


def test_an_ignored_file_in_the_way_is_overwritten(move, trees):
    write_files({"d/added": "local", ".git/info/exclude": "added"})
    assert move().obstacles == {b"d/added"}
    assert git_allows(trees)


def test_a_symlink_in_place_of_a_directory_is_an_obstacle(move):
    Path("elsewhere").mkdir()
    Path("d").symlink_to("elsewhere")
    assert move(force=True).obstacles == {b"d"}


def test_a_file_that_an_interrupted_checkout_wrote_is_only_recorded(move):
    write_files({"changed": NEW["changed"]})
    plan = move()
    assert (paths(plan.records), paths(plan.writes)) == ({b"changed"}, WRITES - {b"changed"})


@pytest.mark.parametrize("flag", ["--skip-worktree", "--assume-unchanged"])
def test_force_spares_a_change_that_a_flag_hides(move, flag):
    git("update-index", flag, "changed")
    write_files({"changed": "local"})
    with pytest.raises(LocalChanges, match="clear the mark"):
        move(force=True)


def test_paths_outside_a_sparse_checkout_are_recorded_but_not_written(open_files, trees):
    git("sparse-checkout", "set", "d")
    files = open_files()
    plan = plan_fresh(files, list_tree(files.git_dir.objects, trees[1]))
    assert paths(plan.writes) == {b"same", b"changed", b"d/added", b"dir-to-file"}
    assert [(entry.path, entry.flags) for entry in plan.records] == [
        (b"file-to-dir/a", SKIP_WORKTREE)
    ]

"""Marked files, sparse checkouts and unfinished operations keep the user's work, as in git."""

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import git, run_git


def both(pair, *args, fails=False, same_output=False):
    pair.run(*args, fails=fails, same_output=same_output)
    assert working_files(pair.ours) == working_files(pair.gits)


def stop(pair, *args):
    """Let git stop half way in both repositories."""
    for top in (pair.ours, pair.gits):
        assert run_git(*args, cwd=top).returncode != 0


@pytest.fixture
def forked(empty):
    """`main` and `side` both change `f`. Only `side` changes `out/g`."""
    empty.write({"f": "base\n", "kept": "kept\n", "in/a": "a\n", "out/g": "g\n", "out/h": "h\n"})
    empty.commit_all()
    empty.git("checkout", "-b", "side")
    empty.write({"f": "side\n", "out/g": "side\n"})
    empty.git("commit", "-am", "Side", "--author=S Ide <side@example.com>")
    empty.git("checkout", "main")
    empty.write({"f": "main\n"})
    empty.commit_all("Main")
    return empty


@pytest.mark.parametrize("mark", ["--skip-worktree", "--assume-unchanged"])
@pytest.mark.parametrize("content", ["mine\n", None])
@pytest.mark.parametrize("target", ["main", "side"])
def test_a_marked_file_that_does_not_change_is_treated_as_by_git(forked, mark, content, target):
    forked.git("update-index", mark, "kept")
    forked.write({"kept": content})
    both(forked, "checkout", "-f", target)


@pytest.mark.parametrize("mark", ["--skip-worktree", "--assume-unchanged"])
@pytest.mark.parametrize("flags", [(), ("-f",)])
def test_an_edit_to_a_marked_file_stops_a_checkout_that_changes_it(forked, mark, flags):
    forked.git("update-index", mark, "f")
    forked.write({"f": "my own\n"})
    both(forked, "checkout", *flags, "side", fails=True)
    assert (forked.ours / "f").read_text() == "my own\n"


@pytest.mark.parametrize("mark", ["--skip-worktree", "--assume-unchanged"])
def test_a_marked_file_without_edits_is_updated(forked, mark):
    forked.git("update-index", mark, "f")
    both(forked, "checkout", "side")


@pytest.mark.parametrize("mark", ["--skip-worktree", "--assume-unchanged"])
def test_an_edit_to_a_marked_file_is_not_staged(forked, mark):
    forked.git("update-index", mark, "f")
    forked.write({"f": "my own\n"})
    both(forked, "update-index", "f")
    both(forked, "add", "f", fails=mark == "--skip-worktree")
    both(forked, "add", "-A")


@pytest.fixture
def sparse(forked):
    forked.git("sparse-checkout", "set", "in")
    forked.write({"out/g": "my own\n"})
    return forked


@pytest.mark.parametrize("expected", ["true", "false"])
def test_status_shows_an_edited_file_outside_the_sparse_checkout(sparse, expected):
    sparse.git("config", "sparse.expectFilesOutsideOfPatterns", expected)
    assert sparse.run("status", "-s").stdout == ("" if expected == "true" else " M out/g\n")


@pytest.mark.parametrize(
    ("command", "fails"),
    [
        ("add -A", False),
        ("add -u", False),
        ("add out/g", True),
        ("add --sparse out/g", False),
        ("commit -am Change", False),
        ("checkout main", False),
        ("checkout side", True),
        ("checkout -f main", False),
        ("checkout -f side", False),
    ],
)
def test_an_edited_file_outside_the_sparse_checkout_is_treated_as_by_git(sparse, command, fails):
    sparse.write({"in/a": "edited\n"})
    both(sparse, *command.split(), fails=fails)


def test_a_new_file_outside_the_sparse_checkout_is_not_added(sparse):
    sparse.write({"out/new": "new\n", "in/new": "new\n"})
    both(sparse, "add", "-A", fails=True)


@pytest.fixture
def autostashed(forked):
    forked.write({"kept": "my own\n"})
    stop(forked, "merge", "--autostash", "side")
    forked.write({"f": "both\n"})
    forked.run("add", "f")
    return forked


@pytest.mark.parametrize("command", [("commit", "-m", "Merge"), ("pull",)])
def test_a_merge_with_an_autostash_is_left_to_git(autostashed, command):
    assert_failed(gitnet("-C", autostashed.ours, *command), 1, "--autostash", "git commit")
    git("commit", "-m", "Merge", cwd=autostashed.ours)
    assert (autostashed.ours / "kept").read_text() == "my own\n"


def test_a_checkout_that_drops_a_merge_saves_its_autostash(autostashed):
    both(autostashed, "checkout", "-f", "main")
    autostashed.git("stash", "pop")
    assert (autostashed.ours / "kept").read_text() == "my own\n"
    assert not (autostashed.ours / ".git/MERGE_AUTOSTASH").exists()


def state_files(top):
    names = {path.name for path in (top / ".git").iterdir()}
    return names & {"MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD", "SQUASH_MSG", "sequencer"}


@pytest.mark.parametrize(
    "operation",
    [
        "merge side",
        "merge --squash side",
        "cherry-pick side",
        "cherry-pick main..side",
        "revert side",
        "rebase side",
        "rebase --apply side",
    ],
)
@pytest.mark.parametrize("command", ["commit -am Resolve", "checkout -f HEAD"])
def test_an_unfinished_operation_ends_as_in_git(forked, operation, command):
    stop(forked, *operation.split())
    forked.write({"f": "both\n"})
    both(forked, *command.split())
    assert state_files(forked.ours) == state_files(forked.gits)
    assert git("rev-parse", "HEAD", cwd=forked.ours) == git("rev-parse", "HEAD", cwd=forked.gits)


@pytest.mark.parametrize("operation", ["cherry-pick", "revert", "rebase", "am"])
def test_pull_is_refused_during_an_operation(forked, operation, tmp_path):
    patch = git("format-patch", "-1", "-o", tmp_path, "side", cwd=forked.ours)
    stop(forked, operation, patch if operation == "am" else "side")
    assert_failed(gitnet("-C", forked.ours, "pull"), 1, f"git {operation} --continue")
    if operation != "rebase":
        forked.run("status")


def test_the_branch_that_a_bisect_returns_to_stays(forked):
    forked.git("bisect", "start")
    forked.git("checkout", "--detach")
    forked.run("status")
    both(forked, "branch", "-D", "main", fails=True)
    both(forked, "branch", "-f", "main", "side", fails=True)
    both(forked, "checkout", "main")


def test_a_resolved_conflict_can_be_brought_back(forked):
    stop(forked, "merge", "side")
    forked.write({"f": "both\n", "other": "other\n"})
    for command in ("add f", "add other", "commit -m Merge", "checkout side"):
        both(forked, *command.split())
        ours, gits = (git("ls-files", "--resolve-undo", cwd=t) for t in (forked.ours, forked.gits))
        assert ours == gits
        assert bool(ours) == (command != "checkout side")

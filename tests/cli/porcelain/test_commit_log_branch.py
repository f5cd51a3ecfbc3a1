"""commit, log and branch, each beside git."""

import os

from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository
from tests.support.edits import EDITS, FILES
from tests.support.git import git, run_git


def test_commits_have_gits_ids_summary_and_reflog(pair):
    pair.write(EDITS)
    pair.run("commit", "-q", "-a", "-m", "  Two\nlines  ", "-m", "\n\n# Body\n\n\n\nend", at="sub")
    for name in ("NAME", "EMAIL"):
        del os.environ[f"GIT_AUTHOR_{name}"]
        pair.run("config", f"user.{name}", f"Zoë's {name}")
    os.environ["GIT_AUTHOR_DATE"] = "2024-05-31T12:00:00+02:00"
    summary = pair.run("commit", "--allow-empty", "-m", "Empty", same_output=False).stdout
    assert summary == git("log", "-1", "--format=[main %h] %s", cwd=pair.gits) + "\n"
    assert_same_repository(pair.ours, pair.gits)


def test_commit_reads_the_message_from_stdin(pair):
    message = b"Subject \n\nBody\n\n"
    git("commit", "--allow-empty", "-F", "-", cwd=pair.gits, stdin=message)
    assert gitnet("-C", pair.ours, "commit", "--allow-empty", stdin=message).code == 0
    pair.run("log")


def test_a_commit_that_is_refused_changes_nothing(pair):
    pair.write({"top": "staged\n"})
    pair.run("add", "top")
    assert pair.run("commit", "-m", " \n", fails=True).code == 1
    pair.write({"top": FILES["top"]})
    assert pair.run("commit", "-a", "-m", "Nothing", fails=True).code == 1


def test_a_merge_with_conflicts_is_shown_and_concluded(pair):
    pair.run("branch", "side")
    for branch, files in (("side", {"gone": None}), ("main", {"gone": "kept\n"})):
        pair.git("checkout", branch)
        pair.write({"top": branch, "both": branch, **files})
        pair.commit_all(branch)
    for top in (pair.ours, pair.gits):
        assert run_git("merge", "side", cwd=top).returncode == 1
    pair.assert_same_status(at="sub")
    assert pair.run("commit", "-m", "Early", same_output=False, fails=True).code == 1
    pair.run("add", ".")
    pair.assert_same_status()
    pair.run("commit", "-q", "-m", "Merge")
    pair.assert_same_status()
    assert "Merge: " in pair.run("log").stdout


def test_log_prints_what_git_prints(pair):
    for message in ("Two\nlines\n\nBody\n\tindented\n\nénd", "", "Last"):
        pair.git("commit", "--allow-empty", "--allow-empty-message", "-m", message)
    for args in ("", "--oneline", "-n 2", "-n0", "-1 HEAD~2", "--oneline HEAD~2.."):
        pair.run("log", *args.split(), at="sub")
    pair.run("log", "absent", fails=True)


def test_branch_lists_creates_and_deletes_as_git_does(pair):
    pair.git("commit", "--allow-empty", "-m", "Second")
    pair.git("remote", "add", "origin", "../nowhere")
    pair.git("update-ref", "refs/remotes/origin/main", "HEAD")
    pair.git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/main")
    for args in ("one", "a/b HEAD~", "-q follows origin/main", "", "-a", "-r", "--show-current"):
        pair.run("branch", *args.split(), at="sub")
    for args in ("one", "a", "a..b", "new absent", "-d", "-d main", "-d absent", "-f main HEAD~"):
        pair.run("branch", *args.split(), fails=True)
    pair.git("checkout", "a/b")
    assert pair.run("branch", "-d", "one", fails=True).code == 1
    for args in ("-D one", "-d follows", "-f main HEAD"):
        pair.run("branch", *args.split())
    assert_same_repository(pair.ours, pair.gits)

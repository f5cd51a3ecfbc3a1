"""init, add, commit, status, log, branch and config, each beside git."""

import os
import sys
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet, gitnet_process
from tests.support.compare import assert_same_repository
from tests.support.git import executable, git, run_git, symlink
from tests.support.side_by_side import FIXED_DATES, SideBySide

POEM = "".join(f"line {number}\n" for number in range(20))
FILES = {name: f"{name}\n" for name in ("top", "gone", "mode", "kind", "sub/file", "sub/deep/file")}
EDITS = {
    "top": "edited\n",
    "gone": None,
    "mode": executable("mode\n"),
    "kind": symlink("top"),
    "poem": None,
    "sub/poem": POEM + "more\n",
    "sub/file": None,
    "sub/file/below": "below\n",
    "sub/deep/file": "edited\n",
    "sub/new.txt": "new\n",
    "new/deep/file.txt": "",
    'odd "näme"\t': "odd\n",
    "with space": "space\n",
}

# Runs a command, and lists the files that it opened and the modules that it imported.
WATCHED = """
import os, sys
opened = []
sys.addaudithook(lambda event, args: event == "open" and opened.append(args[0]))
from gitnet.cli.main import main
assert not main(sys.argv[1:])
paths = [os.path.abspath(os.fsdecode(one)) for one in opened if not isinstance(one, int)]
print(*paths, *sys.modules, sep="\\n", file=sys.stderr)
"""


def watched(*args: str | Path) -> list[str]:
    outcome = gitnet_process(*args, command=(sys.executable, "-c", WATCHED))
    assert outcome.code == 0, outcome.stderr
    return outcome.stderr.splitlines()


@pytest.fixture
def empty() -> SideBySide:
    os.environ.update(FIXED_DATES)
    return SideBySide()


@pytest.fixture
def pair(empty: SideBySide) -> SideBySide:
    empty.write(FILES | {"poem": POEM})
    empty.commit_all("Start")
    return empty


@pytest.mark.parametrize("flags", [[], ["--bare"], ["-b", "a/b"], ["--object-format=sha256"]])
def test_init_makes_what_git_makes_and_leaves_it_alone_the_second_time(flags):
    for _ in range(2):
        expected = git("init", "--template=", *flags, "gits/new")
        assert (
            gitnet("init", *flags, "ours/new").stdout == expected.replace("/gits/", "/ours/") + "\n"
        )
        assert_same_repository(Path("ours/new"), Path("gits/new"))


def test_init_takes_the_default_branch_from_the_config():
    assert gitnet("-c", "init.defaultBranch=trunk", "init", "-q").stdout == ""
    assert git("symbolic-ref", "HEAD") == "refs/heads/trunk"


def test_status_before_the_first_commit_is_gits(empty):
    empty.assert_same_status()
    assert empty.run("commit", "-m", "Nothing").code == 1
    assert empty.run("log").code == 1
    empty.write(FILES)
    empty.assert_same_status(at="sub/deep")
    empty.run("add", "sub")
    empty.assert_same_status()


@pytest.mark.parametrize("at", ["", "sub/deep"])
def test_status_of_every_kind_of_change_is_gits(pair, at):
    pair.assert_same_status(at)
    pair.write(EDITS)
    pair.assert_same_status(at)
    pair.run("add", "-A", at=at)
    pair.write({"sub/poem": "again\n", "with space": None})
    pair.assert_same_status(at)


@pytest.mark.parametrize(
    ("at", "args"),
    [
        ("", ["."]),
        ("", ["-u"]),
        ("", ["gone", "kind", "new"]),
        ("", ["*.txt"]),
        ("", ["sub/file/below"]),
        ("", ["top", "absent"]),
        ("", []),
        ("sub", ["."]),
        ("sub", ["../top", "deep/"]),
        ("sub", ["-u", "."]),
        ("sub", ["*.txt"]),
        ("sub", ["../.."]),
    ],
)
def test_add_stages_what_git_stages(pair, at, args):
    pair.write(EDITS)
    pair.run("add", *args, at=at)
    pair.run("status", "--porcelain")


def test_ignore_rules_from_every_source_rank_as_in_git(pair):
    Path("excludes").write_text("*.user\n*.both\n")
    pair.run("config", "core.excludesFile", os.path.abspath("excludes"))
    rules = (
        "# note\n*.log\n!keep.log\n/anchored\nbuild/\n!build/back\ndoc/**/*.tmp\n\\#hash\npad  \n"
    )
    names = "a.log keep.log sub/b.log sub/keep.log anchored sub/anchored build/back sub/build #hash"
    names += " doc/x/y/z.tmp doc/z.tmp z.tmp pad a.user a.both a.info sub/c.info only/a.log top"
    pair.write(dict.fromkeys(names.split(), "text\n"))
    pair.write({".gitignore": rules + "top\n", "sub/.gitignore": "!b.log\r\nkeep.log\r\n!*.info"})
    pair.write({".git/info/exclude": "*.info\n!*.both\n"})
    pair.assert_same_status()
    for path in ("a.log", "build", "build/back"):
        assert pair.run("add", path, "z.tmp").code == 1
    for args in (["only"], ["top"], ["."], ["-f", "build/back"]):
        assert pair.run("add", *args).code == 0
    pair.write({"build/back": "edited\n", "build/other": "other\n"})
    pair.run("add", "build")
    pair.assert_same_status(at="build")


@pytest.mark.parametrize("autocrlf", ["false", "true"])
def test_add_applies_attributes(pair, autocrlf):
    pair.run("config", "core.autocrlf", autocrlf)
    rules = "*.txt text\n*.bat eol=crlf\n*.bin -text\n*.auto text=auto\n*.c ident\n"
    names = ("a.txt", "a.bat", "a.bin", "a.auto", "a.c", "plain", "sub/a.txt")
    pair.write(dict.fromkeys(names, "$Id: 123 $\r\ntwo\r\n") | {"nul.auto": "\0\r\n"})
    pair.write({".gitattributes": rules, "sub/.gitattributes": "*.txt -text\n"})
    pair.commit_all()
    assert git("show", "HEAD:a.txt", cwd=pair.ours) == "$Id: 123 $\ntwo"
    assert pair.run("status", "--porcelain").stdout == ""


def test_another_repository_is_one_path_and_is_added_as_a_gitlink(pair):
    pair.git("init", "--template=", "inner")
    pair.write({"inner/file": "inner\n"})
    for _ in range(2):
        pair.git("-C", "inner", "add", ".")
        pair.git("-C", "inner", "commit", "--allow-empty", "-m", "Inner")
        pair.run("status", "--porcelain", "-uall")
        pair.commit_all()


@pytest.mark.parametrize("version", [2, 3, 4])
def test_the_index_keeps_its_version_and_flags(pair, version):
    pair.write({"announced": "soon\n"})
    pair.git("update-index", "--assume-unchanged", "top")
    if version > 2:
        pair.git("update-index", "--skip-worktree", "gone")
        pair.git("add", "-N", "announced")
    pair.git("update-index", f"--index-version={version}")
    pair.write(EDITS)
    pair.assert_same_status()
    pair.run("add", "sub")
    pair.run("commit", "-q", "-m", "Some")
    pair.commit_all()
    assert (pair.ours / ".git/index").read_bytes()[:8] == b"DIRC" + version.to_bytes(4)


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
    assert pair.run("commit", "-m", " \n").code == 1
    pair.write({"top": FILES["top"]})
    assert pair.run("commit", "-a", "-m", "Nothing").code == 1


def test_a_merge_with_conflicts_is_shown_and_concluded(pair):
    pair.run("branch", "side")
    for branch, files in (("side", {"gone": None}), ("main", {"gone": "kept\n"})):
        pair.git("checkout", branch)
        pair.write({"top": branch, "both": branch, **files})
        pair.commit_all(branch)
    for top in (pair.ours, pair.gits):
        assert run_git("merge", "side", cwd=top).returncode == 1
    pair.assert_same_status(at="sub")
    assert pair.run("commit", "-m", "Early", same_output=False).code == 1
    pair.run("add", ".")
    pair.assert_same_status()
    pair.run("commit", "-q", "-m", "Merge")
    pair.assert_same_status()
    assert "Merge: " in pair.run("log").stdout


def test_status_compares_the_branch_with_its_upstream(pair):
    pair.git("remote", "add", "origin", "../nowhere")
    pair.git("update-ref", "refs/remotes/origin/main", "HEAD")
    pair.git("branch", "-u", "origin/main")
    for step in (
        "commit --allow-empty -m Ahead",
        "update-ref refs/remotes/origin/main HEAD",
        "reset --hard HEAD~",
        "commit --allow-empty -m Apart",
        "update-ref -d refs/remotes/origin/main",
    ):
        pair.git(*step.split())
        pair.run("status")


def test_a_detached_head_is_named_after_what_was_checked_out(pair):
    pair.git("tag", "-a", "-m", "One", "v1")
    for step in (
        "update-ref --no-deref HEAD main",
        "checkout v1",
        "commit --allow-empty -m Away",
        "checkout HEAD~",
        "checkout main",
        "checkout --detach",
    ):
        pair.git(*step.split())
        pair.run("status")
        pair.run("branch")


def test_log_is_gits(pair):
    for message in ("Two\nlines\n\nBody\n\tindented\n\nénd", "", "Last"):
        pair.git("commit", "--allow-empty", "--allow-empty-message", "-m", message)
    for args in ("", "--oneline", "-n 2", "-n0", "-1 HEAD~2", "--oneline HEAD~2..", "absent"):
        pair.run("log", *args.split(), at="sub")


def test_branch_lists_creates_and_deletes_as_git_does(pair):
    pair.git("commit", "--allow-empty", "-m", "Second")
    pair.git("remote", "add", "origin", "../nowhere")
    pair.git("update-ref", "refs/remotes/origin/main", "HEAD")
    pair.git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/main")
    for args in ("one", "a/b HEAD~", "-q follows origin/main", "", "-a", "-r", "--show-current"):
        assert pair.run("branch", *args.split(), at="sub").code == 0
    for args in ("one", "a", "a..b", "new absent", "-d", "-d main", "-d absent", "-f main HEAD~"):
        assert pair.run("branch", *args.split()).code != 0
    pair.git("checkout", "a/b")
    assert pair.run("branch", "-d", "one").code == 1
    for args in ("-D one", "-d follows", "-f main HEAD"):
        assert pair.run("branch", *args.split()).code == 0
    assert_same_repository(pair.ours, pair.gits)


def test_config_reads_and_writes_as_git_does(pair):
    for args in (
        ["a.b", "one"],
        ["A.B", ' two # "quoted"\\\n'],
        ["a.Sub.Section.c", "-1"],
        ["--add", "a.b", "three"],
        ["a.b", "ambiguous"],
        ["a.b"],
        ["--get-all", "a.b"],
        ["--get", "a.Sub.Section.c"],
        ["a.absent"],
        ["sectionless", "value"],
        ["--local", "--list"],
    ):
        pair.run("config", *args, at="sub")


def test_config_sets_the_users_file_outside_a_repository():
    assert gitnet("config", "set", "--global", "user.name", "Zoë").code == 0
    assert git("config", "--global", "user.name") == "Zoë"
    assert gitnet("config", "get", "user.name").stdout == "Zoë\n"


@pytest.mark.parametrize(
    "args",
    [
        "config get a.b value",
        "config set a.b",
        "config --list a.b",
        "config --global --local a.b value",
        "commit -m One -F file",
        "commit --amend",
        "status --ignored",
        "add -A -u",
    ],
)
def test_what_makes_no_sense_or_is_lacking_is_a_usage_error(args):
    gitnet("init")
    assert_failed(gitnet(*args.split()), 2)


def test_no_everyday_command_imports_httpx():
    Path("file").write_text("text\n")
    for args in ("init", "add .", "commit -m One", "status", "log", "branch b", "config a.b c"):
        seen = watched(*args.split())
        assert "gitnet.cli.main" in seen
        assert "httpx" not in seen


@pytest.mark.parametrize("indexer", [git, gitnet])
def test_a_clean_status_opens_no_working_file_but_gitignore(pair, indexer):
    def opened() -> set[str]:
        seen = watched("-C", pair.ours, "status")
        inside = {one.removeprefix(f"{pair.ours}/") for one in seen if f"{pair.ours}/" in one}
        return {one for one in inside if one.split("/")[0] != ".git"}

    pair.write({".gitignore": "*.log\n", ".gitattributes": "* text=auto\n", "a.log": ""})
    pair.commit_all()
    # A file as new as the index has to be read, whatever its stat data says.
    for name in git("ls-files", cwd=pair.ours).split("\n"):
        os.utime(pair.ours / name, (1_700_000_000, 1_700_000_000), follow_symlinks=False)
    indexer("-C", pair.ours, "status")
    assert opened() == {".gitignore"}
    os.utime(pair.ours / "top", (1_700_000_001, 1_700_000_001))
    assert opened() == {".gitignore", ".gitattributes", "top"}

"""The settings that change what add, commit, status and checkout do."""

import os
import shutil

import pytest

from gitnet.config.user_setup import UserSetup
from gitnet.limits import Limits
from gitnet.repository.hooks import warn_of_hooks
from gitnet.store.discovery import open_git_dir
from tests.support.cli import gitnet
from tests.support.git import File, git, run_git


@pytest.fixture(params=["clean", "process", "required"])
def encrypted(request, empty):
    top = empty.ours
    (top / ".gitattributes").write_text("secret filter=crypt\n")
    (top / "secret").write_text("clear\n")
    git("-c", "filter.crypt.clean=tr a-z n-za-m", "add", "-A", cwd=top)
    git("-c", "filter.crypt.clean=tr a-z n-za-m", "commit", "-m", "Start", cwd=top)
    git("config", f"filter.crypt.{request.param}", "true", cwd=top)
    os.utime(top / "secret", (1, 1))
    return top


@pytest.mark.parametrize(
    "command",
    ["add secret", "add -A", "commit -am Leak", "update-index secret", "hash-object -w secret"],
)
def test_a_file_that_needs_a_clean_filter_is_never_stored(encrypted, command):
    outcome = gitnet("-C", encrypted, *command.split())
    assert outcome.code != 0
    assert "filter 'crypt'" in outcome.stderr
    assert "git add" in outcome.stderr
    clear = git("hash-object", "--no-filters", "secret", cwd=encrypted)
    assert run_git("cat-file", "-e", clear, cwd=encrypted).returncode != 0


def test_status_says_when_only_a_filter_could_tell(encrypted):
    outcome = gitnet("-C", encrypted, "status", "-s")
    assert outcome.stdout == " M secret\n"
    assert "cannot tell" in outcome.stderr


def test_a_filter_without_commands_changes_nothing(empty):
    empty.write({".gitattributes": "* filter=absent\n", "file": "text\n"})
    empty.commit_all()


@pytest.mark.parametrize(
    ("encoding", "content", "fails"),
    [
        ("UTF-16", b"ascii\n", True),
        ("UTF-32", b"abc\n", True),
        ("UTF-16LE", "é\n".encode("utf-16"), True),
        ("UTF-16BE", b"odd", True),
        ("no-such-encoding", b"text\n", True),
        ("UCS-2", "😀".encode("utf-16-le"), True),
        ("UTF-16", b"", False),
        ("UTF-16", "é\n".encode("utf-16"), False),
        ("UTF-16LE-BOM", "é\n".encode("utf-16"), False),
        ("utf16be", "é\n".encode("utf-16-be"), False),
        ("UCS-2", "é\n".encode("utf-16-le"), False),
        ("UCS-2BE", "é\n".encode("utf-16-be"), False),
        ("UCS-4", "é\n".encode("utf-32-be"), False),
        ("UCS-4LE", "é\n".encode("utf-32-le"), False),
        ("Windows-31J", "①日本\\\n".encode("cp932"), False),
        ("SHIFT-JIS", "日本\\~\n".encode("shift_jis"), False),
        ("windows-874", "ก\n".encode("cp874"), False),
        ("LATIN-9", b"\xa4\n", False),
    ],
)
def test_an_encoding_gives_the_bytes_of_git(empty, encoding, content, fails):
    empty.write({".gitattributes": f"f working-tree-encoding={encoding}\n", "f": File(content)})
    empty.run("add", "-A", fails=fails)
    if not fails:
        empty.write({"f": None})
        empty.run("checkout-index", "f")
        assert (empty.ours / "f").read_bytes() == content


def test_content_that_does_not_survive_its_encoding_is_refused(empty):
    empty.write({".gitattributes": "f working-tree-encoding=CP932\n", "f": File(b"\x87\x90")})
    empty.run("-c", "core.checkRoundtripEncoding=UTF-16, cp932", "add", "f", fails=True)
    empty.run("add", "f")


@pytest.mark.parametrize(
    ("autocrlf", "content", "fails"),
    [
        ("input", "a\r\n", True),
        ("input", "a\n", False),
        ("true", "a\r\nb\n", True),
        ("true", "a\r\n", False),
        ("true", "\0\n", False),
    ],
)
def test_safecrlf_refuses_line_endings_that_would_change(empty, autocrlf, content, fails):
    empty.git("config", "core.autocrlf", autocrlf)
    empty.write({"f": content})
    empty.run("-c", "core.safecrlf=true", "add", "f", fails=fails)
    assert ("would be replaced" in empty.run("add", "f").stderr) == fails


def test_ignore_case_applies_to_rules_and_tracked_names(pair):
    pair.git("config", "core.ignoreCase", "true")
    pair.write({".gitignore": "*.log\n", ".gitattributes": "dos text\n*.bat text\n"})
    pair.write({"A.LOG": "x\n", "DOS": "x\r\n", "A.BAT": "x\r\n", "POEM": "x\n"})
    pair.run("status", "-s")
    pair.run("add", "DOS", "A.BAT")


def test_ignore_stat_marks_what_is_added(pair):
    pair.write({"new": "new\n"})
    pair.run("-c", "core.ignoreStat=true", "add", "new")


@pytest.mark.parametrize("setting", ["core.trustctime=false", "core.checkStat=minimal"])
def test_a_ctime_that_is_not_trusted_is_no_change(encrypted, setting):
    git("config", "--remove-section", "filter.crypt", cwd=encrypted)
    git("-c", "filter.crypt.clean=tr a-z n-za-m", "add", "secret", cwd=encrypted)
    os.utime(encrypted / "secret", (1, 1))
    assert gitnet("-C", encrypted, "-c", setting, "status", "-s").stdout == ""


@pytest.mark.parametrize("by_variable", [False, True])
def test_attributes_can_come_from_a_tree(empty, by_variable):
    empty.write({".gitattributes": "f text\n"})
    empty.commit_all()
    empty.write({".gitattributes": None, "f": "a\r\n"})
    empty.git("rm", "--cached", ".gitattributes")
    if by_variable:
        os.environ["GIT_ATTR_SOURCE"] = "HEAD"
    else:
        empty.git("config", "attr.tree", "HEAD")
    empty.run("add", "f")
    assert git("cat-file", "-s", ":f", cwd=empty.ours) == "2"


@pytest.mark.parametrize("key", ["core.attributesFile", "core.excludesFile"])
def test_a_users_file_that_cannot_be_read_is_a_warning(pair, tmp_path, key):
    (tmp_path / "loop").symlink_to("loop")
    pair.write({"new": "new\n"})
    outcome = gitnet("-C", pair.ours, "-c", f"{key}={tmp_path}/loop", "add", "new")
    assert outcome.code == 0
    assert "unable to access" in outcome.stderr


@pytest.mark.parametrize(
    "setting",
    [
        "commit.cleanup=strip",
        "commit.cleanup=verbatim",
        "commit.cleanup=scissors",
        "i18n.commitEncoding=ISO-8859-1",
    ],
)
def test_a_message_is_stored_as_by_git(pair, setting):
    pair.run(
        "-c", setting, "commit", "-q", "--allow-empty", "-m", "One  \n# two\n\n", "-m", "three"
    )


def test_use_config_only_rules_out_the_email_variable(pair):
    os.environ["EMAIL"] = os.environ.pop("GIT_AUTHOR_EMAIL")
    commit = ("commit", "-q", "--allow-empty", "-m", "Empty")
    pair.run("-c", "user.useConfigOnly=true", *commit, fails=True)
    pair.run(*commit)


@pytest.fixture
def tracking(pair):
    for remote in ("origin", "fork"):
        pair.git("remote", "add", remote, "../absent")
        pair.git("update-ref", f"refs/remotes/{remote}/topic", "HEAD")
    pair.git("branch", "-u", "origin/topic")
    return pair


@pytest.mark.parametrize("merge", ["no", "always", "inherit", "simple"])
def test_a_new_branch_gets_the_upstream_that_git_gives_it(tracking, merge):
    settings = ("-c", f"branch.autoSetupMerge={merge}", "-c", "branch.autoSetupRebase=remote")
    for name, start in (("a", "main"), ("b", "origin/topic"), ("topic", "origin/topic")):
        tracking.run(*settings, "branch", "-q", name, start)
    ours, gits = (
        git("config", "--get-regexp", "^branch", cwd=t) for t in (tracking.ours, tracking.gits)
    )
    assert ours == gits


def test_checkout_guesses_the_remote_as_configured(tracking):
    tracking.git("config", "checkout.defaultRemote", "fork")
    tracking.run("-c", "checkout.guess=false", "checkout", "-q", "topic", fails=True)
    tracking.run("checkout", "-q", "topic")
    assert git("config", "branch.topic.remote", cwd=tracking.ours) == "fork"


def assert_same_short_forms(pair):
    for flags in ("-sb", "-b", "--porcelain -b", "-z", "-zb", "-sz"):
        pair.run("status", *flags.split())


def test_the_short_status_names_the_branch(tracking):
    assert_same_short_forms(tracking)
    tracking.git("commit", "--allow-empty", "-m", "Ahead")
    tracking.git("mv", "poem", "a poem")
    tracking.write({"né": "new\n"})
    assert_same_short_forms(tracking)
    tracking.git("update-ref", "-d", "refs/remotes/origin/topic")
    tracking.run("status", "-sb")
    tracking.git("checkout", "--detach")
    tracking.run("status", "-sb")


def test_the_short_status_of_a_new_repository(empty):
    assert empty.run("status", "-sb").stdout == "## No commits yet on main\n"


@pytest.mark.parametrize(
    "setting",
    [
        "short=1",
        "branch=1",
        "relativePaths=0",
        "aheadBehind=0",
        "showStash=1",
        "showUntrackedFiles=off",
    ],
)
def test_status_follows_its_settings(tracking, setting):
    tracking.git("commit", "--allow-empty", "-m", "Ahead")
    tracking.write({"poem": "stashed\n"})
    tracking.git("stash")
    tracking.write({"poem": "edited\n", "below/new": "new\n"})
    for flags in ((), ("-s",), ("-sb",), ("--porcelain",), ("--long",)):
        tracking.run("-c", f"status.{setting}", "status", *flags, at="below")


@pytest.mark.parametrize(
    ("variable", "specs"),
    [
        (None, [":!a.c"]),
        (None, [".", ":(exclude)d"]),
        (None, [":(glob)?*.c"]),
        (None, [":(icase)A.C", ":/d"]),
        ("GIT_LITERAL_PATHSPECS", ["*.c"]),
        ("GIT_NOGLOB_PATHSPECS", ["*.c"]),
        ("GIT_GLOB_PATHSPECS", ["?*.c"]),
        ("GIT_ICASE_PATHSPECS", ["?*.C"]),
    ],
)
def test_a_pathspec_selects_what_it_does_in_git(empty, variable, specs):
    empty.write({"a.c": "", "*.c": "", "d/b.c": "", "e.h": ""})
    if variable:
        os.environ[variable] = "1"
    empty.run("add", *specs)
    empty.run("add", "-A")
    assert empty.run("ls-files", *specs).stdout


def hook_warnings(top, command):
    warnings = []
    git_dir = open_git_dir(str(top), UserSetup(warn=warnings.append), Limits())
    warn_of_hooks(git_dir, command)
    git_dir.close()
    return warnings


@pytest.mark.parametrize("directory", [".git/hooks", "tools"])
def test_only_hooks_that_git_would_run_are_warned_of(empty, directory):
    if directory == "tools":
        empty.git("config", "core.hooksPath", directory)
    empty.write({f"{directory}/pre-commit": File("#!/bin/sh\n", "100755")})
    empty.write({f"{directory}/commit-msg": "#!/bin/sh\n"})
    [warning] = hook_warnings(empty.ours, "commit")
    assert "pre-commit" in warning
    assert "commit-msg" not in warning
    assert hook_warnings(empty.ours, "checkout") == []


@pytest.mark.skipif(not shutil.which("git-lfs"), reason="needs git-lfs")
def test_the_hooks_of_git_lfs_need_no_warning_until_they_do_more(empty):
    git("lfs", "install", "--local", cwd=empty.ours)
    assert hook_warnings(empty.ours, "checkout") == []
    with (empty.ours / ".git/hooks/post-checkout").open("a") as hook:
        hook.write("make\n")
    assert len(hook_warnings(empty.ours, "checkout")) == 1

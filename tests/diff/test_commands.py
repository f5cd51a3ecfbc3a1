"""`gitnet diff` and `gitnet show`, against git."""

import os
import random
import shlex
import shutil
from pathlib import Path

import pytest

from gitnet.cli import diff_report
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, executable, git, gitlink, run_git, symlink
from tests.support.lfs import pointer_to

CODE = "".join(
    f"def f{n}():\n    a = {n}\n\n    b = 2\n    c = 3\n    return a\n\n" for n in range(30)
)
LONG = "a/directory/with/a/very/long/name/that/goes/on/and/on/and/on/for/ever/"
OLD = {
    "code.py": CODE,
    "src/old/moved.c": CODE.upper(),
    "same": "moved as it is\n",
    "gone": "gone\n",
    "mode": "mode\n",
    "kind": "a file\n",
    "data.bin": b"\0one",
    "no end": "one\ntwo",
    "was-file": "file\n",
    "link": symlink("a"),
    "sub": gitlink("1" * 40),
    "heading": "x" * 79 + "é\n" + " \n" * 9 + "old\n",
}
NEW = {
    "code.py": CODE.replace("a = 3\n", "a = 0\n").replace("a = 4\n", "").replace("a = 20", "z"),
    "src/old/moved.c": None,
    "src/new/moved.c": executable(CODE.upper() + "more\n"),
    "same": None,
    'qu"oted é': "moved as it is\n",
    "gone": None,
    "mode": executable("mode\n"),
    "kind": symlink("code.py"),
    "data.bin": b"\0three",
    "no end": "one\ntwo\nthree",
    "was-file/now": "below\n",
    "link": symlink("b"),
    "sub": gitlink("2" * 40),
    "heading": "x" * 79 + "é\n" + " \n" * 9 + "new\n",
    "empty": "",
    "日本語": "wide\n",
    LONG + "many": "line\n" * 300,
}
FORMATS = [
    "",
    "--stat",
    "--stat=50,20,4",
    "--numstat --shortstat --summary",
    "--numstat -z",
    "--name-only",
    "--name-status",
    "--name-status -z",
    "--stat -p",
    "-U0",
    "-U1 --inter-hunk-context=5",
    "--no-renames --full-index",
    "-M99% --summary",
    "-R",
    "-a --no-prefix --histogram",
    "--diff-filter=AR --src-prefix=x/",
    "--diff-filter=m --name-only",
    "-s",
    "-s --stat",
    "-s -p",
    "--stat -p -U1 -s",
    "-p -s --numstat",
]


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("diff") / "upstream.git")
    upstream.commit(OLD, message="Start")
    upstream.commit({"side": "side\n"}, "side", parent="main")
    upstream.commit(NEW, message="Change\n\nWith a body.\n")
    upstream.tag("v1", "main", message="Release")
    upstream.tag("nested", "v1", message="Of a tag")
    upstream.tag("of-tree", "main:src", message="Of a tree")
    git("clone", "-q", "--template=", upstream.path, top := upstream.path.parent / "clone")
    return top


@pytest.fixture
def top(pristine):
    return shutil.copytree(pristine, Path("clone").absolute(), symlinks=True)


def assert_like_git(top, line, *settings):
    args = [*(word for setting in settings for word in ("-c", setting)), *shlex.split(line)]
    outcome, expected = gitnet("-C", top, *args), run_git(*args, cwd=top)
    assert outcome.stdout == os.fsdecode(expected.stdout), outcome.stderr
    assert (outcome.code, outcome.stderr) == (expected.returncode, "")
    return outcome.stdout


def assert_all_sides_like_git(top, *settings):
    for sides in ("", "--cached", "HEAD", "HEAD~", "--cached HEAD~"):
        for flags in ("", "--stat", "--name-status", "--quiet"):
            assert_like_git(top, f"diff {flags} {sides}", *settings)


@pytest.mark.parametrize("flags", FORMATS)
def test_each_format_is_gits(pristine, flags):
    assert_like_git(pristine, f"diff {flags} HEAD~ HEAD")
    assert_like_git(pristine, f"show {flags}")


@pytest.mark.parametrize(
    "line",
    [
        "diff HEAD~..HEAD",
        "diff origin/side...",
        "diff ...origin/side --exit-code",
        "diff HEAD HEAD --exit-code",
        "diff HEAD~ --stat HEAD -- src gone",
        "diff HEAD~ -M HEAD code.py",
        "diff HEAD~ HEAD '*.c'",
        "diff HEAD~ HEAD -- '*.c' ':!src/old'",
        "diff HEAD~:src/old HEAD:src/new",
        "diff HEAD~:code.py HEAD:code.py",
        "diff HEAD~:gone HEAD:mode",
        "diff 4b825dc642cb6eb9a060e54bf8d69288fbee4904 v1 --stat",
        "show HEAD~ HEAD HEAD",
        "show nested --stat",
        "show v1 --oneline -s",
        "show v1 --format= --name-only",
        "show --pretty=oneline --stat -p",
        "show of-tree HEAD: HEAD:data.bin HEAD~ -s",
        "show origin/side..HEAD -- code.py",
        "show HEAD -- nothing",
    ],
)
def test_operands_mean_what_they_do_in_git(pristine, line):
    assert_like_git(pristine, line)


def test_paths_start_at_the_current_directory(pristine):
    assert_like_git(pristine / "src", "diff HEAD~ -- . ../gone")
    assert_like_git(pristine / "src", "diff HEAD~ ..")
    assert_like_git(pristine / "src", "show HEAD:./new/moved.c")


@pytest.mark.parametrize(
    "setting",
    [
        "diff.context=1",
        "diff.interHunkContext=200",
        "diff.noPrefix=true",
        "diff.mnemonicPrefix=true",
        "diff.renames=false",
        "diff.algorithm=patience",
        "diff.suppressBlankEmpty=true",
        "diff.statGraphWidth=9",
        "diff.ignoreSubmodules=all",
        "core.quotePath=false",
        "core.abbrev=12",
    ],
)
def test_a_setting_is_honoured(pristine, setting):
    for sides in ("HEAD~ HEAD", "HEAD~", "--cached HEAD~"):
        assert_like_git(pristine, f"diff --stat -p {sides}", setting)


def test_the_working_tree_and_the_index(top):
    assert_all_sides_like_git(top)
    (top / "code.py").write_text("staged\n" + CODE)
    git("mv", "src/new/moved.c", "src/again.c", cwd=top)
    git("add", "code.py", cwd=top)
    (top / "code.py").write_text(CODE)
    (top / "src/again.c").write_text(CODE.upper() + "less\n")
    (top / "mode").chmod(0o644)
    (top / "link").unlink()
    (top / "link").write_text("no link\n")
    (top / "empty").unlink()
    (top / "empty").mkdir()
    (top / LONG / "many").write_text("line\n" * 299)
    (top / "heading").rename(top / "intended")
    git("add", "-N", "intended", cwd=top)
    (top / "untracked").write_text("untracked\n")
    (top / "data.bin").touch()
    assert_all_sides_like_git(top)
    assert_like_git(top, "diff -R -- code.py src")


@pytest.mark.parametrize("object_format", ["sha1", "sha256"])
def test_a_repository_without_commits(object_format):
    git("init", "-q", f"--object-format={object_format}", top := Path("new").absolute())
    (top / "a").write_text("one\n")
    git("add", "a", cwd=top)
    (top / "a").write_text("two\n")
    assert assert_like_git(top, "diff --cached")
    assert assert_like_git(top, "diff")


def test_working_files_are_converted_first(top):
    (top / ".gitattributes").write_text("*.py text eol=crlf\nmode text eol=crlf\n")
    (top / "code.py").write_bytes(CODE.replace("\n", "\r\n").encode())
    (top / "mode").write_bytes(b"mode\r\n")
    assert "\r" not in assert_like_git(top, "diff")


def test_an_lfs_file_is_compared_as_its_pointer(top):
    (top / "data.bin").write_text(os.fsdecode(pointer_to(b"large")))
    expected = assert_like_git(top, "diff")
    (top / ".gitattributes").write_text("*.bin filter=lfs diff=lfs -text\n")
    (top / "data.bin").write_bytes(b"large")
    outcome = gitnet("-C", top, "diff")
    assert (outcome.stdout, outcome.stderr) == (expected, "")


def test_attributes_say_what_is_binary_and_what_a_function(top):
    rules = "*.c binary\ndata.bin diff\nheading diff=opaque\n*.py diff=python\nlink -diff\n"
    (top / ".gitattributes").write_text(rules)
    (top / "code.py").write_text("class A:\n" + CODE.replace("def", "  async def"))
    git("add", "code.py", cwd=top)
    (top / "code.py").write_text((top / "code.py").read_text().replace("a = 9", "a = 0"))
    assert_all_sides_like_git(top, "diff.opaque.binary=true")


@pytest.mark.parametrize(
    "setting", ["diff.external", "diff.x.textconv", "diff.x.command", "diff.x.xfuncname"]
)
def test_no_program_is_run_and_that_is_said(top, setting):
    (top / ".gitattributes").write_text("*.py diff=x\n")
    outcome = gitnet("-C", top, "-c", f"{setting}=touch ran", "diff", "HEAD~")
    assert outcome.stdout == assert_like_git(top, "diff HEAD~")
    assert outcome.stderr.count("warning") == 1
    assert not (top / "ran").exists()


def test_a_submodule_that_moved_or_is_dirty(top):
    git("init", "-q", sub := top / "sub")
    (sub / "file").write_text("one\n")
    git("add", "file", cwd=sub)
    git("commit", "-qm", "One", cwd=sub)
    assert_all_sides_like_git(top)
    git("commit", "-qam", "Move it", cwd=top)
    (sub / "untracked").touch()
    assert not assert_like_git(top, "diff")
    assert assert_like_git(top, "diff", "diff.ignoreSubmodules=none")
    (sub / "file").write_text("two\n")
    assert_all_sides_like_git(top)
    assert not assert_like_git(top, "diff", "diff.ignoreSubmodules=dirty")


@pytest.mark.parametrize("seed", range(5))
def test_a_conflict_and_its_merge_get_combined_diffs(seed):
    chance, upstream = random.Random(seed), Upstream.create(Path("merges.git").absolute())

    def edited(text):
        lines = text.splitlines(keepends=True)
        for at in chance.choices(range(len(lines) + 1), k=12):
            lines[at : at + chance.randrange(3)] = chance.choices("abc", k=chance.randrange(3))
        return "".join(line.removesuffix("\n") + "\n" for line in lines)

    def side(name):
        return {path: edited(CODE[:700]) for path in ("a", "b", "added")} | {"bin": f"\0{name}"}

    upstream.commit(dict.fromkeys(["a", "b", "dropped", "bin"], CODE[:700]))
    upstream.commit(side("theirs") | {"dropped": None}, "theirs", parent="main")
    upstream.commit(side("ours") | {"dropped": "changed\n"})
    git("clone", "-q", upstream.path, top := Path("clone").absolute())
    assert run_git("merge", "origin/theirs", cwd=top).returncode == 1
    for flags in ("", "--cached", "HEAD", "--name-status", "--stat", "--cached --stat"):
        assert_like_git(top, f"diff {flags}")
    (top / "a").write_text(edited(git("show", "HEAD:a", cwd=top)))
    (top / "b").chmod(0o755)
    (top / "new").write_text("from neither\n")
    (top / "bin").write_text("\0neither")
    git("add", ".", cwd=top)
    git("commit", "-qm", "Merge", cwd=top)
    for flags in ("", "-U1", "--stat -p", "--name-status", "--oneline", "--first-parent", "-s"):
        assert_like_git(top, f"show {flags}")


@pytest.mark.parametrize("line", ["diff HEAD~", "show", "show HEAD:code.py", "show HEAD:"])
def test_content_cannot_control_a_terminal(top, line, monkeypatch):
    (top / "code.py").write_text("\x1b]0;title\x07\r\x9b\n")
    (top / "\x1b[2J").write_text("name\n")
    git("add", ".", cwd=top)
    git("commit", "-qm", "\x1b[31m", cwd=top)
    assert "\x1b" in assert_like_git(top, line)
    monkeypatch.setattr(diff_report, "_is_terminal", lambda: True)
    shown = gitnet("-C", top, *line.split()).stdout
    assert "\\x1b" in shown
    assert not set(shown) & set("\x1b\x07\r\x9b")


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("diff nowhere", 1, "neither a path"),
        ("diff nowhere --", 1, "no revision"),
        ("diff HEAD~9", 1, "history ends"),
        ("diff HEAD HEAD HEAD", 2, "at most two"),
        ("diff --cached HEAD~ HEAD", 2, "at most one"),
        ("diff HEAD:mode HEAD", 1, "not a tree"),
        ("diff -U-1", 2, "not a number"),
        ("diff -Mx", 2, "not a similarity"),
        ("diff --diff-filter=Q", 2, "letters"),
        ("diff --word-diff", 2, "unknown option"),
        ("diff -- ../outside", 2, "inside the repository"),
        ("-c diff.algorithm=x diff", 1, "diff.algorithm"),
        ("-c diff.context=-1 diff", 1, "diff.context"),
        ("show HEAD:nothing", 1, "no path"),
        ("-C ../upstream.git diff", 2, "bare"),
        ("-C ../upstream.git diff --cached", 2, "bare"),
    ],
)
def test_bad_input_gets_a_clear_error(pristine, line, code, words):
    assert_failed(gitnet("-C", pristine, *line.split()), code, words)


def test_a_name_that_is_a_revision_and_a_file_is_refused(top):
    (top / "v1").touch()
    assert_failed(gitnet("-C", top, "diff", "v1"), 2, "both a revision and a file")
    assert_like_git(top, "diff v1 --")


def test_an_intent_to_add_whose_file_is_gone_is_a_deletion(top):
    (top / "intended").write_text("soon gone\n")
    git("add", "-N", "intended", cwd=top)
    (top / "intended").unlink()
    assert "deleted file" in assert_like_git(top, "diff")
    assert_all_sides_like_git(top)


@pytest.mark.parametrize(
    "line", ["sparse-checkout set --sparse-index src", "update-index --split-index"]
)
def test_two_commits_are_compared_whatever_the_index_is(top, line):
    git(*line.split(), cwd=top)
    (top / ".gitattributes").write_text("code.py -diff\n")
    assert "Binary files" in assert_like_git(top, "diff HEAD~ HEAD -- code.py src")

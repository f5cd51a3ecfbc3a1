"""Each plumbing command does what git's does: the same output, exit code and changes."""

import os
import shlex
import shutil
from collections.abc import Callable
from itertools import product
from pathlib import Path

import pytest

from tests.support.cli import assert_failed, gitnet
from tests.support.compare import working_files
from tests.support.git import Upstream, executable, git, gitlink, run_git, symlink

ABSENT = "1" * 40
ZERO = "0" * 40
EMPTY_TREE = "4b825dc642cb6eb9a060e54bf8d69288fbee4904"
TAGGER = "tagger T <t@example.com> 1700000000 +0100"
LONG_TEXT = "".join(f"line {number}\n" for number in range(200))


def _add_history(upstream: Upstream) -> None:
    """`main` merges `side`; `left` and `right` merge each other; `lone` shares nothing."""
    first = {
        ".gitattributes": "*.txt text\n",
        "a": "a\n",
        "gone": "gone\n",
        "kind": "a file\n",
        "link": symlink("a"),
        "long": LONG_TEXT,
        "module": gitlink(ABSENT),
        "run": executable("#!/bin/sh\n"),
        "sub.c": "sorts before sub/\n",
        "sub/b": "b\n",
        "sub/deep/c": "c\n",
        'sub/é "q"\t': "needs quotes\n",
    }
    upstream.branch("base", upstream.commit(first))
    upstream.commit({"a": "theirs\n", "sub/b": "theirs\n", "new": "new\n"}, "side", parent="base")
    ours = {"a": "ours\n", "sub/b": "ours\n", "gone": None, "kind": None, "kind/file": "below\n"}
    upstream.commit(ours)
    upstream.commit({"link": "no link\n", "long": LONG_TEXT + "more\n"}, merge="side")
    upstream.commit({"run": "#!/bin/sh\n", "sub/deep/c": "changed\n"})
    upstream.commit({}, "left", parent="main~2", merge="side")
    upstream.commit({}, "right", parent="side", merge="main~2")
    upstream.commit({"lone": "lone\n"}, "lone")
    upstream.tag("light", "main~1")
    upstream.tag("v1", "main~1", message="One")
    upstream.tag("nested", "v1", message="A tag of a tag")


def _add_every_three_way_case(upstream: Upstream) -> None:
    """One path for each way in which three trees can differ, and a branch for each tree."""
    shapes = {"-": {}, "1": {"": "1"}, "2": {"": "2"}, "x": {"": executable("1")}, "d": {"/f": "1"}}
    for side in range(3):
        files = {
            "case" + "".join(case) + below: content
            for case in product(shapes, repeat=3)
            for below, content in shapes[case[side]].items()
        }
        upstream.commit(files, f"stage{side + 1}")


@pytest.fixture(scope="module")
def project(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A clean checkout of `main`, which no test changes."""
    root = tmp_path_factory.mktemp("project")
    upstream = Upstream.create(root / ".git")
    _add_history(upstream)
    _add_every_three_way_case(upstream)
    upstream.git("gc", "--quiet")
    upstream.git("config", "core.bare", "false")
    git("reset", "--hard", cwd=root)
    git("branch", "loose", "side", cwd=root)
    return root


@pytest.fixture(autouse=True)
def _fixed_dates(_isolated_test: None) -> None:
    os.environ["GIT_AUTHOR_DATE"] = "1700000000 +0530"
    os.environ["GIT_COMMITTER_DATE"] = "1700000100 -0800"


def clean(root: Path) -> None:
    git("update-index", "--refresh", cwd=root)


def edited(root: Path) -> None:
    clean(root)
    (root / "a").write_text("an edit\n")
    (root / "sub/b").write_text("an edit\n")
    (root / "sub/fresh").write_text("untracked\n")
    (root / "dos.txt").write_bytes(b"one\r\ntwo\r\n")
    (root / "pointer").symlink_to("sub")
    (root / "long").chmod(0o755)
    (root / "sub.c").unlink()
    shutil.rmtree(root / "sub/deep")


def swapped(root: Path) -> None:
    """A file where a directory was, and the reverse."""
    clean(root)
    shutil.rmtree(root / "kind")
    (root / "kind").write_text("a file\n")
    (root / "a").unlink()
    (root / "a").mkdir()
    (root / "a/inner").write_text("inner\n")


def staged(root: Path) -> None:
    edited(root)
    git("add", "--all", cwd=root)


def conflicted(root: Path) -> None:
    clean(root)
    git("read-tree", "-m", "base", "main", "side", cwd=root)


def without_index(root: Path) -> None:
    (root / ".git/index").unlink()


def without_objects(root: Path) -> None:
    shutil.rmtree(root / ".git/objects/pack")


def with_absent_blob(root: Path) -> None:
    git("update-index", "--add", "--cacheinfo", f"100644,{ABSENT},sub/absent", cwd=root)


def locked(root: Path) -> None:
    (root / ".git/index.lock").touch()
    (root / ".git/refs/heads/side.lock").touch()


def answers(ours: Path, gits: Path, line: str, stdin: bytes = b"") -> int:
    """Require git's output and exit code, and return the latter. `line` may start with -C."""
    words = shlex.split(line)
    outcome, expected = (
        gitnet("-C", ours, *words, stdin=stdin),
        run_git(*words, cwd=gits, stdin=stdin),
    )
    assert (outcome.code, outcome.stdout) == (expected.returncode, os.fsdecode(expected.stdout)), (
        f"gitnet said {outcome.stderr!r}, and git {expected.stderr!r}"
    )
    assert outcome.stderr or outcome.code != 128 or not expected.stderr
    return outcome.code


def state_of(root: Path) -> dict[str, object]:
    git_dir = root / ".git"
    logs = (path for path in (git_dir / "logs").rglob("*") if path.is_file())
    return {
        "index": git("ls-files", "--stage", cwd=root).splitlines(),
        "refs": run_git("show-ref", "--head", cwd=root).stdout,
        "head": (git_dir / "HEAD").read_text(),
        "logs": {path.relative_to(git_dir): path.read_text() for path in logs},
        "loose": {path.parent.name + path.name for path in git_dir.glob("objects/??/*")},
        "packs": {path.name: path.read_bytes() for path in git_dir.glob("objects/pack/*.idx")},
        "locks": {path.relative_to(git_dir) for path in git_dir.rglob("*.lock")},
        "files": working_files(root),
    }


def twins(project: Path, prepare: Callable[[Path], None]) -> tuple[Path, Path]:
    ours, gits = (
        shutil.copytree(project, Path(name).absolute(), True) for name in ("ours", "gits")
    )
    prepare(ours)
    prepare(gits)
    return ours, gits


def does_the_same(ours: Path, gits: Path, line: str, stdin: bytes = b"") -> int:
    code = answers(ours, gits, line, stdin)
    found, expected = state_of(ours), state_of(gits)
    if code == 128:  # git may store a blob before it finds that it must refuse.
        expected["loose"] &= found["loose"]
    assert found == expected
    return code


def each(command: str, *arguments: str) -> list[str]:
    return [f"{command} {one}".strip() for one in arguments]


QUESTIONS = [
    *each("cat-file -p", "main", "main^{tree}", "main:sub", "main:a", "nested", "nope", ABSENT),
    *each("cat-file -t", "main", "main:sub", "main:a", "v1", ABSENT, EMPTY_TREE),
    *each("cat-file -s", "main", "main:sub", "main:long", "base:long", "v1", ABSENT),
    *each("cat-file -e", "main", "main:nope", "nope", ABSENT),
    *each("cat-file", "commit nested", "tree main", "blob main:a", "blob main", "thing main"),
    *each("-C sub cat-file -p", "main^{tree}", "main:a", "main:./b", "main:../a"),
    *each("ls-tree", "main", "-r main", "-r -t v1", "main:sub", "--name-only main", "-r -z main"),
    *each("ls-tree main", "sub", "sub/", "sub/deep/c a", "-r sub", "nope", "a/", "module/"),
    *each("ls-tree", "nope", "main:a", ABSENT, EMPTY_TREE),
    *each("-C sub ls-tree", "main", "-r main", "main deep", "main ..", "-r main ../a", "-rt main"),
    *each("ls-files", "", "-s", "--stage -z", "--unmerged", "sub", "'*.c'", "nope"),
    *each("-C sub ls-files", "", "-s", "..", "deep ../a"),
    "-c core.quotePath=false ls-files",
    *each("diff-tree", "base main", "-r base main", "-r main base", "-r main main", "-r v1 side"),
    *each("diff-tree", "main", "-r main", "main~1", "base", "-r --root base", "-r stage1 stage2"),
    *each("diff-tree", "base:sub main:sub", f"-r {EMPTY_TREE} main", "nope main", f"{ABSENT} main"),
    *each("-C sub diff-tree", "base main", "-r base main"),
    *each("merge-base", "main side", "main~2 side", "left right", "v1 left", "main lone", "main x"),
    *each("merge-base --all", "left right", "right left", "main main", "main lone", "main main:a"),
    *each("merge-base --is-ancestor", "base main", "main base"),
    "-C sub merge-base main side",
    *each("rev-parse", "", "HEAD", "@", "main side", "heads/loose", "refs/tags/v1", ABSENT),
    *each(
        "rev-parse", "main~", "main~0", "main~3", "main^", "main^^2", "main~1^2~1", "v1^0", "v1~"
    ),
    *each("rev-parse", "nested^{}", "nested^{tag}", "v1^{commit}", "v1^{tree}", "v1^{object}"),
    *each(
        "rev-parse", "main:", "main:a", "v1:sub/deep", "main:sub/", "main~1^2:new", "main:module"
    ),
    *each("rev-parse", "nope", "main nope side", "main~9", "main^2", "main:nope", "main:a/b"),
    *each("rev-parse", "main^{blob}", "main^{tag}", "main^{thing}", f"{ABSENT}^{{object}}"),
    *each("rev-parse --verify", "main", "nope", "main side", "-q nope", "-q main^{blob}"),
    *each("rev-parse", "--short main", "--abbrev-ref HEAD", "--abbrev-ref refs/tags/v1"),
    *each("-C sub rev-parse", "main:a", "main:./b", "main:../a", "main:./", "--show-toplevel"),
    *each("show-ref", "", "--head", "--heads", "--tags", "--tags -d", "-s main", "-d -s v1"),
    *each("show-ref", "main v1", "heads/side", "ain", "-q main", "-q nope", "--head side"),
    *each("show-ref --verify", "refs/heads/main", "HEAD", "main", "-q refs/heads/nope", ""),
    "-C sub show-ref",
    *each("hash-object", "a", "a long link", "-t blob a", "a nope", "sub", "-t thing a"),
    *each("hash-object -t", "tree a", "commit a", "tag a"),
    *each("-C sub hash-object", "b", "../a"),
    *each("fsck", "", "--full", "--no-dangling"),
    "-C sub fsck",
]


@pytest.mark.parametrize("line", QUESTIONS)
def test_a_question_gets_gits_answer(project: Path, line: str) -> None:
    answers(project, project, line)


CHANGES = {
    clean: [
        *each("read-tree", "side", "v1", "main:sub", "-m side", EMPTY_TREE, "nope", "main:a"),
        *each("read-tree", "-m base main side", "-m base side main", "-i side"),
        *each("-C sub read-tree", "side", "-m base main side"),
        *each("commit-tree -m One", "main^{tree}", "main:sub -m Two -p main -p side", EMPTY_TREE),
        *each("commit-tree -m One", "main", ABSENT, "main: -p main -p main", "main: -p main:a"),
        "-C sub commit-tree -p main -m 'É \n\n' main^{tree}",
        *each("update-ref refs/heads/new", "side", f"side {ZERO}", "side main", "main:a", ABSENT),
        *each("update-ref refs/heads/side", "main side", "main base", "main ''", ZERO, "nope"),
        *each("update-ref", "-m Why HEAD side", "--no-deref HEAD side", "refs/tags/blob main:a"),
        *each("update-ref", "refs/heads/side/below main", "refs/heads/a..b main"),
        *each("update-ref -d", "refs/heads/loose", "refs/tags/v1 v1", "refs/heads/nope"),
        *each("update-ref -d refs/heads/side", "main", ZERO),
        "-C sub update-ref refs/heads/new main~1",
        *each("update-index --add --cacheinfo", f"100755,{ABSENT},x,y", f"120000 {ABSENT} x"),
        *each(f"update-index --add --cacheinfo 100644 {ABSENT}", "a/b", "sub", ".git/x", "../x"),
        *each("update-index --cacheinfo", f"100644,{ABSENT},a", f"100644,{ABSENT},x"),
        f"-C sub update-index --add --cacheinfo 160000,{ABSENT},x",
        "update-index --refresh",
        "checkout-index -a",
    ],
    edited: [
        *each("hash-object", "dos.txt", "-w dos.txt a", "-w --no-filters dos.txt"),
        "-C sub hash-object -w fresh",
        *each("update-index", "a long", "sub/fresh", "sub.c", "--add sub", "--remove sub.c a nope"),
        *each("update-index", "--add dos.txt pointer", "--refresh", "-q --refresh", "module"),
        *each("-C sub update-index", "--add --remove b fresh deep/c ../a", "--refresh"),
        *each("checkout-index", "-a", "-a -f", "a", "-f a", "sub.c sub/deep/c", "nope", "-q -a"),
        *each("-C sub checkout-index", "-a -f", "-f b ../a"),
        *each("read-tree", "side", "-m side", "-m main", "-m -i side", "-m base main side"),
    ],
    swapped: [
        *each("checkout-index", "-a", "-a -f"),
        *each("update-index", "--add a/inner", "--add kind", "--remove a kind/file", "--refresh"),
        "update-index --add --remove a a/inner kind/file kind",
    ],
    staged: ["write-tree", "-C sub write-tree", "read-tree -m -i base main side", "fsck"],
    conflicted: [
        *each("ls-files", "", "-s", "--unmerged", "-u sub"),
        "-C sub ls-files --unmerged",
        *each("update-index", "a", "--remove gone", "--refresh", f"--cacheinfo 100644,{ABSENT},a"),
        *each("checkout-index", "-a -f", "-f a"),
        *each("read-tree", "main", "-m main"),
        "write-tree",
    ],
    without_index: ["read-tree -m stage1 stage2 stage3", "write-tree", "ls-files -s"],
    with_absent_blob: ["write-tree", "fsck"],
    locked: ["read-tree side", "update-index a", "update-ref refs/heads/side main"],
}


@pytest.mark.parametrize(
    ("prepare", "line"), [(prepare, line) for prepare, lines in CHANGES.items() for line in lines]
)
def test_a_command_leaves_what_git_leaves(
    project: Path, prepare: Callable[[Path], None], line: str
) -> None:
    does_the_same(*twins(project, prepare), line)


@pytest.mark.parametrize(
    ("line", "stdin"),
    [
        ("hash-object --stdin", b""),
        ("hash-object -w --stdin a", b"\0\xff\r\n"),
        ("hash-object -w -t tree --stdin", b"100644 a\0" + bytes.fromhex(ABSENT)),
        ("hash-object -w -t tree --stdin", b"100644 a\0short"),
        ("commit-tree main^{tree} -p main", b"  Kept as it is \n\n\n# even this"),
        ("commit-tree main^{tree}", b""),
        ("commit-tree main^{tree}", b"a \0 byte"),
        ("commit-tree main^{tree} -m Given", b"not read"),
    ],
)
def test_stdin_is_read_as_git_reads_it(project: Path, line: str, stdin: bytes) -> None:
    does_the_same(*twins(project, clean), line, stdin)


@pytest.mark.parametrize(("kind", "name"), [("commit", "main"), ("tag", "v1"), ("tree", "main:")])
def test_an_object_hashes_to_its_id_outside_a_repository(
    project: Path, kind: str, name: str
) -> None:
    data = run_git("cat-file", kind, name, cwd=project).stdout
    outcome = gitnet("hash-object", "-t", kind, "--stdin", stdin=data)
    assert outcome.stdout == git("rev-parse", name, cwd=project) + "\n"


@pytest.mark.parametrize("length", [3, 4, 39])
def test_an_id_may_be_abbreviated_as_far_as_in_git(project: Path, length: int) -> None:
    prefix = git("rev-parse", "main", cwd=project)[:length]
    answers(project, project, f"rev-parse --verify {prefix.upper()}~1")


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (0, "object {main}\ntype commit\ntag v2\n{tagger}\n\nTwo\n"),
        (0, "object {main}\ntype commit\ntag v2\n{tagger}\n"),
        (128, "object {main}\ntype tree\ntag v2\n{tagger}\n\nTwo\n"),
        (128, "object {absent}\ntype commit\ntag v2\n{tagger}\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v..2\n{tagger}\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\ntagger T\n\nTwo\n"),
        (128, "object {main}\ntype commit\ntag v2\n{tagger}\nextra header\n\nTwo\n"),
        (128, ""),
    ],
)
def test_mktag_accepts_the_tags_that_git_accepts(project: Path, code: int, text: str) -> None:
    tag = text.format(main=git("rev-parse", "main", cwd=project), absent=ABSENT, tagger=TAGGER)
    assert does_the_same(*twins(project, clean), "-C sub mktag", tag.encode()) == code


@pytest.mark.parametrize(
    ("status", "line"),
    [
        *((0, line) for line in each("merge-index {}", "-a", "sub/b long gone", "nope")),
        (0, "-C sub merge-index {} -a"),
        *(
            (1, line)
            for line in each("merge-index", "{} -a", "-o {} -a", "-q {} -a", "-o -q {} -a")
        ),
    ],
)
def test_merge_index_calls_the_program_as_git_does(project: Path, status: int, line: str) -> None:
    program = Path("program").absolute()
    program.write_text(f'#!/bin/sh\nprintf "[%s]" "$@" >> calls\nexit {status}\n')
    program.chmod(0o755)
    ours, gits = twins(project, conflicted)
    does_the_same(ours, gits, line.format(shlex.quote(str(program))))
    assert (ours / "calls").exists() == ("nope" not in line)


def pack_of(project: Path, revisions: str, *flags: str) -> bytes:
    words = (
        "pack-objects",
        "--revs",
        "--stdout",
        "--delta-base-offset",
        "--no-use-bitmap-index",
        *flags,
    )
    return run_git(*words, cwd=project, stdin=revisions.encode()).stdout


PACK_FAULTS = {
    "whole": lambda pack: pack,
    "cut short": lambda pack: pack[:-30],
    "wrong checksum": lambda pack: pack[:-20] + bytes(20),
    "no pack": lambda pack: b"This is not a pack at all.",
}


@pytest.mark.parametrize("fault", PACK_FAULTS)
@pytest.mark.parametrize("line", ["index-pack p.pack", "index-pack -o p.idx p.pack"])
def test_index_pack_writes_gits_idx(project: Path, line: str, fault: str) -> None:
    ours, gits = Path("ours"), Path("gits")
    for root in (ours, gits):
        root.mkdir()
        (root / "p.pack").write_bytes(PACK_FAULTS[fault](pack_of(project, "main\nv1\n")))
    assert answers(ours, gits, line) == (0 if fault == "whole" else 128)
    (gits / "p.rev").unlink(missing_ok=True)
    assert working_files(ours) == working_files(gits)


@pytest.mark.parametrize("fault", PACK_FAULTS)
@pytest.mark.parametrize(
    "line", ["index-pack --stdin", "unpack-objects", "-C sub unpack-objects -q"]
)
def test_a_pack_on_stdin_is_stored_whole_or_not_at_all(
    project: Path, line: str, fault: str
) -> None:
    ours, gits = twins(project, without_objects)
    before = state_of(ours)
    answers(ours, gits, line, PACK_FAULTS[fault](pack_of(project, "main\nv1\n")))
    assert state_of(ours) == (state_of(gits) if fault == "whole" else before)


@pytest.mark.parametrize(
    ("code", "line"),
    [(0, "unpack-objects"), (0, "index-pack --stdin --fix-thin"), (128, "index-pack --stdin")],
)
def test_a_thin_pack_is_completed_where_git_completes_it(
    project: Path, code: int, line: str
) -> None:
    source = Upstream(project / ".git").copy(Path("source").absolute())
    commit = source.commit({"long": LONG_TEXT + "more\nand more\n"})
    thin = pack_of(source.path, "main\n^main~1\n", "--thin")
    ours, gits = twins(project, clean)
    # The name of a completed pack depends on how its bases were compressed.
    assert gitnet("-C", ours, *line.split(), stdin=thin).code == code
    assert run_git(*line.split(), cwd=gits, stdin=thin).returncode == code
    shown = [run_git("show", f"{commit}:long", cwd=root).stdout for root in (ours, gits)]
    assert shown[0] == shown[1]


def test_fsck_lists_the_dangling_objects_that_git_lists(project: Path) -> None:
    root = shutil.copytree(project, Path("copy"), symlinks=True)
    git("hash-object", "-w", "--stdin", cwd=root, stdin=b"unused")
    git("update-ref", "-d", "refs/heads/lone", cwd=root)
    git("update-ref", "-d", "refs/tags/nested", cwd=root)
    outcome, expected = gitnet("-C", root, "fsck"), sorted(git("fsck", cwd=root).splitlines())
    assert len(expected) == 3
    assert (outcome.code, sorted(outcome.stdout.splitlines())) == (0, expected)
    assert answers(root, root, "fsck --no-dangling") == 0


COMPLETE_LINES = [
    *("cat-file -p main", "checkout-index -a", "commit-tree main: -m x", "diff-tree main", "fsck"),
    *("hash-object -w --stdin", "index-pack --stdin", "ls-files", "ls-tree main", "mktag"),
    *("merge-base main side", "merge-index true -a", "read-tree main", "rev-parse main"),
    *("show-ref", "unpack-objects", "update-index --refresh", "update-ref HEAD main", "write-tree"),
]


@pytest.mark.parametrize("line", COMPLETE_LINES)
def test_an_unknown_flag_is_a_usage_error(line: str) -> None:
    assert_failed(gitnet(*line.split(), "--unheard-of"), 2, "--unheard-of")


@pytest.mark.parametrize("line", COMPLETE_LINES)
def test_outside_a_repository_a_command_fails_as_in_git(line: str) -> None:
    os.environ["GIT_CEILING_DIRECTORIES"] = str(Path.cwd().parent)
    assert answers(Path(), Path(), line) == 128


@pytest.mark.parametrize(
    "line",
    [
        *each("cat-file", "main", "-p -t main", "-p main side"),
        *each("read-tree", "main side", "-m main side"),
        *each("update-index --cacheinfo", "100644,nope,a", f"100644,{ABSENT}"),
        *each("update-ref", "HEAD", "-d HEAD main side"),
        *("diff-tree main side a", "index-pack", "merge-base main", "checkout-index -a a"),
    ],
)
def test_operands_that_do_not_fit_are_a_usage_error(project: Path, line: str) -> None:
    assert_failed(gitnet("-C", project, *line.split()), 2)


def test_unpack_objects_skips_what_is_packed_already(sample):
    sample.git("repack", "-adq")
    pack = next(sample.path.glob("objects/pack/*.pack")).read_bytes()
    before = set(sample.path.glob("objects/??/*"))
    assert gitnet("-C", sample.path, "unpack-objects", stdin=pack).code == 0
    assert set(sample.path.glob("objects/??/*")) == before

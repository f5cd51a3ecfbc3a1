"""Nothing is written, removed or read through a symlink that an earlier commit has left.

To replace a link is legal, so most of these succeed. `victim` checks what the link pointed at.
"""

import shutil

import pytest

from tests.hostile.serving import RECURSE, assert_move_is_refused, move, offer, submodule
from tests.hostile.victim import OURS, OUTSIDE
from tests.support.cli import assert_failed
from tests.support.git import executable, git, symlink
from tests.support.lfs import LfsServer
from tests.support.packs import PackBuilder, blob, commit, raw_tree, tree

CONTENT = "content\n"
DOOR = OURS / "door"

each_writer = pytest.mark.parametrize("writer", ["pull", "checkout -f"])


@pytest.fixture
def clone(victim, server, upstream):
    def commit_and_clone(files, *flags):
        upstream.commit(files)
        victim.succeeds("clone", RECURSE, *flags, server.url_of(upstream), OURS)

    return commit_and_clone


@pytest.fixture
def shapes(server, lib):
    """For each way to fill a path: the files to commit, and where `CONTENT` then is."""
    server.use(lfs := LfsServer(server.url))
    large = {".gitattributes": "door filter=lfs\ndoor/** filter=lfs\n"}
    return {
        "file": lambda path: ({path: executable(CONTENT)}, path),
        "LFS file": lambda path: (large | {path: lfs.add(CONTENT.encode())}, path),
        "submodule": lambda path: (submodule(lib, path=path), f"{path}/file"),
    }


def assert_is_plain(path):
    assert (OURS / path).resolve() == (OURS / path).absolute()
    assert (OURS / path).read_text() == CONTENT


@each_writer
@pytest.mark.parametrize(
    ("target", "shape", "path"),
    [
        ("file", "file", "door"),
        ("absent", "file", "door"),
        ("file", "LFS file", "door"),
        (".", "file", "door/file"),
        (".", "file", "door/inner/new/file"),
        (".", "LFS file", "door/file"),
        (".", "submodule", "door"),
        (".", "submodule", "door/inner"),
    ],
)
def test_a_symlink_is_replaced(victim, upstream, clone, shapes, writer, target, shape, path):
    clone({"door": symlink(str(OUTSIDE.absolute() / target))})
    files, place = shapes[shape](path)
    upstream.commit({"door": None})
    upstream.commit(files)
    victim.succeeds(*move(victim, writer))
    assert_is_plain(place)


@each_writer
@pytest.mark.parametrize("shape", ["file", "submodule"])
def test_nothing_is_removed_through_a_new_symlink(victim, upstream, clone, shapes, writer, shape):
    clone(shapes[shape]("door/inner" if shape == "submodule" else "door/inner/file")[0])
    upstream.commit({"door": symlink("../outside"), "other": CONTENT})
    outcome = victim.run(*move(victim, writer))
    if shape == "submodule" and writer == "pull":  # Its files stand where the link would be.
        assert_failed(outcome, 1, "door/inner", "would be overwritten")
        return
    assert DOOR.is_symlink(), outcome.stderr
    upstream.commit({"door": None})
    victim.succeeds(*move(victim, writer))
    assert not DOOR.is_symlink()


def test_a_submodule_that_moves_leaves_its_old_path_to_a_symlink(victim, upstream, clone, lib):
    """Its git directory still names the old path as its working tree."""
    clone(submodule(lib, path="door"))
    upstream.commit(submodule(lib, path="new") | {"door": symlink("../outside")})
    victim.succeeds(*move(victim, "checkout -f"))
    assert DOOR.is_symlink()
    assert_is_plain("new/file")


@pytest.mark.parametrize("path", ["door\r", "door ", "door\t"], ids=ascii)
def test_a_submodule_path_is_not_trimmed_into_that_of_a_symlink(victim, clone, lib, path):
    clone(submodule(lib, path=path) | {"door": symlink("../outside")})
    assert_is_plain(f"{path}/file")
    top = git("rev-parse", "--show-toplevel", cwd=OURS / path)
    assert top == str((OURS / path).absolute())


@each_writer
def test_a_symlink_into_the_git_directory_plants_no_hook(victim, upstream, clone, writer):
    clone({"door": symlink(".git")})
    upstream.commit({"door": None, "door/hooks/post-checkout": executable(CONTENT)})
    victim.succeeds(*move(victim, writer))
    assert_is_plain("door/hooks/post-checkout")
    assert not (OURS / ".git/hooks/post-checkout").exists()


@each_writer
@pytest.mark.parametrize("cone", ["door/inner", "elsewhere"])
def test_a_sparse_checkout_does_not_follow_a_symlink(victim, upstream, clone, writer, cone):
    clone({"door": symlink("../outside"), "kept": CONTENT}, "--sparse-path", cone)
    assert DOOR.is_symlink()
    upstream.commit({"door": None, "door/file": CONTENT, "door/inner/file": CONTENT})
    victim.succeeds(*move(victim, writer))
    assert (DOOR / "inner/file").exists() == (cone == "door/inner")
    upstream.commit({"door": symlink("../outside")})
    victim.succeeds(*move(victim, writer))
    assert DOOR.is_symlink()


@each_writer
@pytest.mark.parametrize(
    ("mode", "name", "cause"),
    [
        ("40000", "door", "twice"),
        ("160000", "door", "twice"),
        ("100644", "door/file", "not safe to write"),
    ],
)
def test_a_path_through_a_symlink_that_stays_is_refused(victim, server, writer, mode, name, cause):
    link = ("120000", "door", target := blob(b"../outside"))
    first = commit(root := raw_tree(link))
    offer(server, PackBuilder().add(first, root, target).build(), first)
    victim.succeeds("clone", RECURSE, server.url, OURS)
    inside = tree({"file": target})
    item = {"40000": inside, "160000": first, "100644": target}[mode]
    second = commit(root := raw_tree(link, (mode, name, item)), first)
    offer(server, PackBuilder().add(second, root, inside).build(), second)
    assert_move_is_refused(victim, writer, [name, cause])


def test_symlinked_attributes_are_not_read(victim, upstream, clone):
    (OUTSIDE / "rules").write_text("* text eol=crlf\n")
    clone({".gitattributes": symlink("../outside/rules"), "first": CONTENT})
    upstream.commit({"second": CONTENT})
    victim.succeeds("-C", OURS, "pull")
    (OURS / "third").write_bytes(b"kept\r\n")
    victim.succeeds("-C", OURS, "add", "third")
    assert (OURS / "first").read_bytes() == (OURS / "second").read_bytes() == CONTENT.encode()
    assert git("cat-file", "-s", ":third", cwd=OURS) == "6"


def test_a_symlinked_gitignore_makes_no_file_expendable(victim, upstream, clone):
    (OUTSIDE / "rules").write_text("*\n")
    clone({".gitignore": symlink("../outside/rules")})
    (OURS / "mine").write_text("mine\n")
    upstream.commit({"mine": CONTENT})
    assert_move_is_refused(victim, "pull", "untracked 'mine'")


def test_a_symlinked_lfsconfig_is_not_read(server, clone, shapes):
    (OUTSIDE / "config").write_text(f"[lfs]\nurl = {server.url}/private\n")
    clone(shapes["LFS file"]("door")[0] | {".lfsconfig": symlink("../outside/config")})
    assert_is_plain("door")
    assert not any("private" in request.path for request in server.requests)


def test_nothing_is_written_or_removed_through_a_local_symlink(victim, upstream, clone):
    clone({"door/file": CONTENT, "door/inner/file": CONTENT})
    upstream.commit({"door/file": None, "door/inner/file": "changed\n", "new/file": CONTENT})
    shutil.rmtree(DOOR)
    for name in ("door", "new"):
        (OURS / name).symlink_to(OUTSIDE.absolute())
    assert_move_is_refused(victim, "checkout", ["'new'", "would be overwritten"])
    victim.succeeds(*move(victim, "checkout -f"))
    assert git("status", "--porcelain", cwd=OURS) == ""

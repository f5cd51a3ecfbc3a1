"""Submodules end up as git leaves them."""

import shutil
import threading

import pytest

from tests.support import quirks
from tests.support.checkouts import GITS, OURS, succeed
from tests.support.cli import PATIENCE, assert_failed, gitnet
from tests.support.compare import assert_same_repository, working_files
from tests.support.git import Upstream, git, gitlink
from tests.support.logins import LOGIN, PASSWORD, USER, logins_seen, with_login
from tests.support.server import GitServer

RECURSE = "--recurse-submodules"


def section(name, path, url, extra=""):
    quoted = name.replace("\\", "\\\\")
    return f'[submodule "{quoted}"]\n\tpath = {path}\n\turl = {url}\n\t{extra}\n'


def pin(parent, commit, url="../lib.git", *, name="lib", path="lib", extra=""):
    return parent.commit({".gitmodules": section(name, path, url, extra), path: gitlink(commit)})


def clone_both(url, *flags):
    git("clone", RECURSE, *flags, url, GITS)
    succeed("clone", RECURSE, *flags, url, OURS)


def assert_same_checkout():
    assert working_files(OURS) == working_files(GITS)
    for reach in ("--cached", RECURSE):
        listing = ("ls-files", "--stage", "-t", reach)
        assert git(*listing, cwd=OURS) == git(*listing, cwd=GITS)
    assert git("status", "--porcelain", cwd=OURS) == ""


def assert_same_home(home):
    for question in (
        ("config", "--local", "--list"),
        ("for-each-ref",),
        ("rev-list", "HEAD"),
        ("rev-parse", "--symbolic-full-name", "HEAD"),
    ):
        found, expected = (
            sorted(git("--git-dir", top / ".git" / home, *question).splitlines())
            for top in (OURS, GITS)
        )
        assert found == expected
    git("--git-dir", OURS / ".git" / home, "fsck")


@pytest.fixture
def lib(server):
    library = Upstream.create(server.root / "lib.git")
    library.commit({"code": "one\n"})
    library.commit({"code": "two\n"})
    return library


@pytest.fixture
def top(server, upstream):
    return server.url_of(upstream)


def test_nested_submodules_get_the_layout_and_config_of_git(server, protocol, upstream, lib, top):
    middle = Upstream.create(server.root / "group" / "middle.git")
    inner = pin(middle, lib.resolve("main~"), "../../lib.git", name="inner", path="deep/lib")
    pin(upstream, inner, "../group/middle.git", name="a/name", path="vendor/middle")
    clone_both(top)
    assert_same_repository(OURS, GITS)
    assert_same_checkout()
    assert_same_home("modules/a/name")
    assert_same_home("modules/a/name/modules/inner")


@pytest.mark.parametrize("address", ["./../lib.git", "../lib.git/", "{server}/lib.git"])
def test_a_url_resolves_as_in_git(server, upstream, lib, top, address):
    pin(upstream, lib.resolve("main"), address.format(server=server.url))
    clone_both(top + "/")
    assert_same_checkout()
    assert_same_home(".")


@pytest.mark.parametrize("flags", [(), ("--shallow-submodules",)])
def test_a_commit_that_no_branch_holds_is_fetched(protocol, upstream, lib, top, flags):
    commit = lib.commit({"code": "proposed\n"}, "gone", parent="main")
    lib.set_ref("refs/pull/1/head", commit)
    lib.delete("refs/heads/gone")
    pin(upstream, commit)
    clone_both(top, *flags)
    assert_same_checkout()
    assert (OURS / "lib/code").read_text() == "proposed\n"


@pytest.mark.parametrize(
    ("flags", "extra", "revision"),
    [
        (["--shallow-submodules"], "", "main"),
        (["--shallow-submodules"], "", "main~"),
        ([], "shallow = true", "main"),
        (["--depth=1"], "", "main"),
    ],
)
def test_a_submodule_is_as_shallow_as_in_git(upstream, lib, top, flags, extra, revision):
    lib.branch("other", "main~")
    pin(upstream, lib.resolve(revision), extra=extra)
    clone_both(top, *flags)
    assert_same_checkout()
    assert_same_home("modules/lib")


def test_a_submodule_that_asks_for_no_update_stays_empty(upstream, lib, top):
    pin(upstream, lib.resolve("main"), extra="update = none")
    clone_both(top)
    assert_same_checkout()
    assert not list((OURS / "lib").iterdir())


@pytest.mark.parametrize("jobs", [1, 3])
def test_jobs_is_how_many_are_cloned_at_once(server, upstream, lib, top, jobs):
    names = [f"lib{number}" for number in range(6)]
    text = "".join(section(name, name, "../lib.git") for name in names)
    upstream.commit({".gitmodules": text} | dict.fromkeys(names, gitlink(lib.resolve("main"))))
    together, running, counts = threading.Barrier(jobs), [], []

    def count(request, forward):
        if request.path.startswith("/lib.git") and request.lists_refs:
            running.append(request)
            counts.append(len(running))
            together.wait(PATIENCE)
        elif request.path.startswith("/lib.git") and request.wants_objects:
            running.pop()
        return forward(request)

    server.use(count)
    succeed("clone", RECURSE, f"--jobs={jobs}", top, OURS)
    assert max(counts) == jobs
    assert len(list(OURS.glob("*/code"))) == len(names)


@pytest.mark.parametrize("flags", [(), ("--shallow-submodules",)])
def test_pull_and_checkout_follow_moved_and_new_submodules(upstream, lib, top, flags):
    first = pin(upstream, lib.resolve("main"))
    clone_both(top, *flags)
    newer = gitlink(lib.commit({"code": "three\n"}))
    text = section("lib", "lib", "../lib.git") + section("new", "new", "../lib.git")
    upstream.commit({".gitmodules": text, "lib": newer, "new": newer})
    for command in (["pull"], ["checkout", first], ["checkout", "main"]):
        succeed("-C", OURS, *command)
        git(*command, RECURSE, cwd=GITS)
        git("submodule", "update", "--init", cwd=GITS)
        assert_same_checkout()


def test_a_submodule_that_changes_its_path_keeps_its_repository(upstream, lib, top):
    commit = lib.resolve("main")
    pin(upstream, commit)
    succeed("clone", RECURSE, top, OURS)
    text = section("lib", "new/place", "../lib.git")
    upstream.commit({".gitmodules": text, "lib": None, "new/place": gitlink(commit)})
    succeed("-C", OURS, "pull")
    git("clone", RECURSE, top, GITS)
    assert_same_checkout()
    assert_same_home("modules/lib")


@pytest.mark.parametrize("work", [None, "mid/untracked", "mid/lib/code"])
def test_a_dropped_submodule_goes_unless_it_holds_work(server, upstream, lib, top, work):
    middle = Upstream.create(server.root / "middle.git")
    pin(upstream, pin(middle, lib.resolve("main")), "../middle.git", path="mid")
    succeed("clone", RECURSE, top, OURS)
    upstream.commit({".gitmodules": "", "mid": None})
    if work:
        (OURS / work).write_text("mine\n")
    outcome = gitnet("-C", OURS, "pull")
    assert outcome.code == 0, outcome.stderr
    assert (OURS / "mid").exists() == ("local work" in outcome.stderr) == bool(work)
    assert not work or (OURS / work).read_text() == "mine\n"
    assert (OURS / ".git/modules/lib/modules/lib/HEAD").exists()


def test_pull_sets_submodules_up_only_when_asked(upstream, lib, top):
    pin(upstream, lib.resolve("main"))
    succeed("clone", top, OURS)
    succeed("-C", OURS, "pull")
    assert not list((OURS / "lib").iterdir())
    succeed("-C", OURS, "pull", RECURSE)
    git("clone", top, GITS)
    git("submodule", "update", "--init", cwd=GITS)
    assert_same_checkout()
    assert_same_home(".")


def test_an_edit_in_a_submodule_stops_a_pull_that_can_then_be_repeated(upstream, lib, top):
    pin(upstream, lib.resolve("main~"))
    git("clone", RECURSE, top, OURS)
    tip = pin(upstream, lib.resolve("main"))
    (OURS / "lib/code").write_text("mine\n")
    assert_failed(gitnet("-C", OURS, "pull"), 1, "submodule 'lib'", "code")
    assert (OURS / "lib/code").read_text() == "mine\n"
    (OURS / "lib/code").write_text("one\n")
    succeed("-C", OURS, "pull")
    assert git("rev-parse", "HEAD", cwd=OURS) == tip
    assert git("status", "--porcelain", cwd=OURS) == ""


def test_a_deleted_submodule_directory_is_filled_again(upstream, lib, top):
    pin(upstream, lib.resolve("main"))
    clone_both(top)
    shutil.rmtree(OURS / "lib")
    succeed("-C", OURS, "checkout", "--force", "main")
    assert_same_checkout()


@pytest.mark.parametrize("spec", ["blob:none", "tree:0"])
def test_revision_depth_filter_sparse_and_submodules_combine(server, upstream, lib, top, spec):
    upstream.git("config", "uploadpack.allowFilter", "true")
    upstream.commit({"README": "top\n", "app/main": "main\n", "docs/page": "page\n"})
    link = gitlink(lib.resolve("main~"))
    text = section("in", "app/lib", "../lib.git") + section("out", "docs/lib", "../absent.git")
    files = {".gitmodules": text, "app/lib": link, "docs/lib": link}
    commit = upstream.commit(files, "gone", parent="main")
    upstream.set_ref("refs/pull/7/head", commit)
    upstream.delete("refs/heads/gone")
    flags = ("--depth=1", f"--filter={spec}")
    chosen = ("--revision=refs/pull/7/head", "--sparse-path=app", "--shallow-submodules")
    succeed("clone", *flags, *chosen, RECURSE, top, OURS)
    git("clone", *flags, "--sparse", top, GITS)
    git("sparse-checkout", "set", "app", cwd=GITS)
    git("fetch", "--depth=1", "origin", "refs/pull/7/head", cwd=GITS)
    git("checkout", commit, cwd=GITS)
    git("config", "submodule.active", ".", cwd=GITS)
    git("submodule", "update", "--init", "--depth=1", "app/lib", cwd=GITS)
    assert_same_checkout()
    assert (OURS / "app/lib/code").read_text() == "one\n"
    assert "?" in git("rev-list", "--objects", "--missing=print", "HEAD", cwd=OURS)


def test_credentials_reach_submodules_of_their_origin_and_no_other(
    server, upstream, lib, top, tmp_path
):
    with GitServer(tmp_path) as other:
        link = gitlink(lib.resolve("main"))
        elsewhere = other.url_of(lib.copy(tmp_path / "lib.git"))
        text = section("near", "near", "../lib.git") + section("far", "far", elsewhere)
        upstream.commit({".gitmodules": text, "near": link, "far": link})
        server.use(quirks.require_login(USER, PASSWORD))
        succeed("clone", RECURSE, with_login(top), OURS)
        assert len(list(OURS.glob("*/code"))) == 2
        saved = (path.read_bytes() for path in OURS.rglob("*") if path.is_file())
        assert not any(PASSWORD.encode() in content for content in saved)
        other.use(quirks.require_login(USER, PASSWORD))
        assert gitnet("clone", RECURSE, with_login(top), "refused").code != 0
    assert LOGIN in logins_seen(server)
    assert set(logins_seen(other)) == {None}


def test_instead_of_can_turn_an_ssh_url_into_http(server, upstream, lib, top):
    alias = server.url.replace("http://", "ssh://git@")
    git("config", "--global", f"url.{server.url}.insteadOf", alias)
    pin(upstream, lib.resolve("main"), f"{alias}/lib.git")
    clone_both(top)
    assert_same_checkout()
    assert_same_home(".")
    assert_same_home("modules/lib")

"""Clones, fetches and mirrors from Gitea equal git's."""

import os
from pathlib import Path

import pytest

from tests.support.checkouts import GITS, OURS, assert_same_checkout, objects_in, succeed
from tests.support.cli import gitnet
from tests.support.git import Upstream, fsck, git, gitlink, run_git
from tests.support.logins import USER
from tests.support.mirrors import place, refs, statuses
from tests.support.pair import Pair, assert_clones_like_git
from tests.support.verdict import assert_verdict


def move_on(project):
    project.commit({"new": "new\n"})
    project.tag("v3.0", message="Version 3.0")
    project.delete("refs/heads/topic")


@pytest.mark.parametrize("version", ["2", "0"])
def test_a_clone_and_a_fetch_match_git(gitea, publish, project, version):
    git("config", "--global", "protocol.version", version)
    url = publish(project)
    assert_clones_like_git(url)
    assert succeed("ls-remote", url).stdout == git("ls-remote", url) + "\n"
    move_on(project)
    gitea.push(project, url)
    Pair(OURS, GITS).fetch("--prune")
    assert git("rev-parse", "origin/main", cwd=OURS) == project.resolve("main")


def test_a_shallow_clone_is_deepened_like_git(publish, project):
    assert_clones_like_git(publish(project), "--depth=1")
    for flag in ("--deepen=1", "--unshallow"):
        Pair(OURS, GITS).fetch(flag)
    fsck(OURS)


def test_an_empty_repository_is_cloned(gitea, name):
    assert_clones_like_git(gitea.create(name))


def test_a_sha256_repository_is_cloned(publish):
    source = Upstream.create(Path("source.git").absolute(), algorithm="sha256")
    source.commit({"file": "text\n"})
    assert_clones_like_git(publish(source, algorithm="sha256"))


def test_a_repository_that_does_not_exist_is_an_error(gitea):
    url = f"{gitea.url}/{USER}/absent.git"
    assert_verdict(gitnet("clone", url, OURS), run_git("clone", url, GITS), fails=True)
    assert not OURS.exists()


def test_a_renamed_repository_is_found_under_its_old_name(gitea, publish, project, name):
    old_url = publish(project)
    new_url = gitea.rename(name, f"{name}-renamed")
    assert_clones_like_git(old_url)
    move_on(project)
    gitea.push(project, new_url)
    Pair(OURS, GITS).fetch("--prune")
    assert git("rev-parse", "origin/main", cwd=OURS) == project.resolve("main")


@pytest.mark.parametrize("spec", ["blob:none", "tree:0"])
def test_a_partial_clone_has_the_objects_that_gits_has(publish, project, spec):
    url = publish(project)
    git("clone", f"--filter={spec}", url, GITS)
    succeed("clone", f"--filter={spec}", url, OURS)
    assert objects_in(OURS) == objects_in(GITS) < objects_in(project.path)
    git("checkout", "topic", cwd=GITS)
    succeed("-C", OURS, "checkout", "topic")
    assert_same_checkout()


def test_a_private_submodule_with_a_relative_url_is_cloned(gitea, publish, name):
    library = Upstream.create(Path("library.git").absolute())
    pinned = library.commit({"file": "pinned\n"})
    library.commit({"file": "newer\n"})
    publish(library, "-library", private=True)
    parent = Upstream.create(Path("parent.git").absolute())
    modules = f'[submodule "library"]\n\tpath = library\n\turl = ../{name}-library.git\n'
    parent.commit({".gitmodules": modules, "library": gitlink(pinned)})
    url = publish(parent, private=True)
    header = f"http.{gitea.url}.extraHeader=Authorization: token {gitea.token}"
    git("-c", header, "clone", "--recurse-submodules", url, GITS)
    os.environ["GITNET_TOKEN"] = gitea.token
    succeed("clone", "--recurse-submodules", url, OURS)
    assert_same_checkout()
    assert git("rev-parse", "HEAD", cwd=OURS / "library") == pinned


def test_a_mirror_follows_its_upstream_like_git(gitea, publish, project):
    url = publish(project)
    git("clone", "--mirror", url, GITS)
    assert statuses(url) == {"cloned": 1}
    assert refs(place(url)) == refs(GITS)
    assert statuses(url) == {"unchanged": 1}
    move_on(project)
    gitea.push(project, url)
    git("fetch", "--prune", cwd=GITS)
    assert statuses(url) == {"updated": 1}
    assert refs(place(url)) == refs(GITS)
    fsck(place(url))

"""LFS, submodules and mirrors with remotes that are not HTTP."""

import json
import os
from pathlib import Path

import pytest

from tests.support.checkouts import succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, fsck, git, gitlink
from tests.support.lfs import ATTRIBUTES, LfsServer, is_batch, oid_of
from tests.support.mirrors import sync
from tests.support.pushes import refs_of
from tests.support.quirks import reply, when
from tests.support.sshd import SshServer


@pytest.fixture
def sshd():
    with SshServer(Path("sshd")) as running:
        os.environ["GIT_SSH_COMMAND"] = running.command
        yield running


@pytest.fixture
def lfs(server, upstream):
    server.use(found := LfsServer(server.url))
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": found.add(b"first")})
    return found


def answer_with(sshd, **fields):
    script = f"echo \"$@\" >> {sshd.directory}/asked; echo '{json.dumps(fields)}'"
    sshd.install("git-lfs-authenticate", script)


def add_a_file(repository):
    Path(repository, "b.bin").write_bytes(b"second")
    succeed("-C", repository, "add", "b.bin")
    succeed("-C", repository, "commit", "-m", "Add b")


def test_an_ssh_host_names_the_server_and_its_token(server, upstream, lfs, sshd):
    answer_with(sshd, href=f"{server.url}/elsewhere", header={"Authorization": "Bearer s3cret"})
    server.middleware.insert(0, when(is_batch, reply(401), times=1))  # The token has expired.
    succeed("clone", sshd.url_of(upstream.path), "app")
    assert Path("app/a.bin").read_bytes() == b"first"
    add_a_file("app")
    assert "s3cret" not in gitnet("-C", "app", "push", "-v").stderr
    assert lfs.objects[oid_of(b"second")] == b"second"
    asked = (sshd.directory / "asked").read_text().splitlines()
    assert asked == [f"{upstream.path} {word}" for word in ("download", "download", "upload")]
    batches = [request for request in server.requests if is_batch(request)]
    assert {(r.path, r.headers["authorization"]) for r in batches} == {
        ("/elsewhere/objects/batch", "Bearer s3cret")
    }


def test_without_the_command_it_is_the_same_host_over_https(upstream, lfs, sshd, server):
    # Forbidding https shows where the request would go, without making it.
    flags = ["-c", "protocol.https.allow=never", "clone", sshd.url_of(upstream.path), "app"]
    assert_failed(gitnet(*flags), 1, f"https://127.0.0.1{upstream.path}/info/lfs")


@pytest.mark.parametrize("href", ["file:///etc", "/etc", "ssh://127.0.0.1/x", 7])
def test_an_answer_leads_only_to_http(upstream, lfs, sshd, href):
    answer_with(sshd, href=href)
    assert_failed(gitnet("clone", sshd.url_of(upstream.path), "app"), 1, "cannot be used")


def test_a_refusal_is_quoted(upstream, lfs, sshd):
    sshd.install("git-lfs-authenticate", "echo no access for you >&2; exit 1")
    assert_failed(gitnet("clone", sshd.url_of(upstream.path), "app"), 3, "no access for you")


@pytest.mark.parametrize("prefix", ["", "file://"])
def test_objects_are_copied_between_local_repositories(server, upstream, lfs, prefix):
    sync(server.url_of(upstream), "--lfs", "--to", Upstream.create(Path("hub").absolute()).path)
    succeed("clone", f"{prefix}{Path('hub').absolute()}", "app")
    assert Path("app/a.bin").read_bytes() == b"first"
    add_a_file("app")
    succeed("-C", "app", "push")
    succeed("clone", "hub", "again")
    assert Path("again/b.bin").read_bytes() == b"second"

    stored = next(Path("hub/lfs").rglob(oid_of(b"second")))
    stored.unlink()
    stored.symlink_to(Path("again/b.bin").absolute())
    assert_failed(gitnet("clone", "hub", "third"), 1, "b.bin")


def test_a_relative_submodule_over_ssh_and_from_a_path(upstream, sample, sshd):
    modules = '[submodule "lib"]\npath = lib\nurl = ../sample.git\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(sample.resolve("main"))})
    clone = ["clone", "--recurse-submodules"]
    succeed(*clone, sshd.url_of(upstream.path), "over-ssh")
    assert git("-C", "over-ssh", "config", "submodule.lib.url") == sshd.url_of(sample.path)
    assert_failed(gitnet(*clone, upstream.path, "refused"), 1, "protocol.file.allow")
    succeed("-c", "protocol.file.allow=always", *clone, os.path.relpath(upstream.path), "local")
    for top in ("over-ssh", "local"):
        assert Path(top, "lib/README.md").exists()


@pytest.mark.parametrize("source_is_ssh", [True, False])
def test_a_mirror_between_ssh_and_a_path(sample, sshd, source_is_ssh):
    target = Upstream.create(Path("copies/sample.git").absolute())
    source = sshd.url_of(sample.path) if source_is_ssh else os.path.relpath(sample.path)
    to = "./copies/{name}.git" if source_is_ssh else sshd.url_of("copies") + "/{name}.git"
    for status in ("cloned", "updated"):
        assert [row["status"] for row in sync(source, "--to", to).values()] == [status]
        assert refs_of(target.path) == refs_of(sample.path, "refs/heads", "refs/tags")
        assert [row["status"] for row in sync(source, "--to", to).values()] == ["unchanged"]
        sample.commit({"new": status})
    fsck(target.path)

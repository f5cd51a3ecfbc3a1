"""With `verify_signatures`, no file comes from a tip that is not trusted."""

import json
import shutil
from pathlib import Path

import pytest

from gitnet import Client, UntrustedSignature, UsageError
from tests.support.checkouts import OURS, succeed
from tests.support.cli import assert_failed, gitnet
from tests.support.git import Upstream, git, gitlink
from tests.support.keys import configure, tampered

VERIFY = "--verify-signatures"


def commit_signed(upstream: Upstream, files: dict) -> str:
    """Move main to a signed commit, whose parent is the branch `plain` and has the same files."""
    upstream.branch("plain", upstream.commit(files))
    upstream.branch("main", upstream.git("commit-tree", "-S", "-p", "main", "-mSigned", "main:"))
    return upstream.resolve("main")


@pytest.fixture
def url(ssh_keys, server, upstream) -> str:
    commit_signed(upstream, {"file": "one\n"})
    return server.url_of(upstream)


@pytest.mark.parametrize(
    ("tip", "refusal"),
    [
        ("main", None),
        ("plain", "has no signature"),
        ("signed-tag", None),
        ("plain-tag", None),
        ("both-plain", "has no signature, and commit"),
        ("forged-tag", "has a bad signature"),
        ("strangers-tag", "not trusted"),
    ],
)
def test_each_command_needs_a_trusted_commit_or_tag(ssh_keys, upstream, url, tip, refusal):
    upstream.git("tag", "-s", "-m", "Signed", "signed-tag", "plain")
    upstream.git("tag", "-u", ssh_keys / "unknown", "-m", "Signed", "strangers-tag", "plain")
    upstream.tag("forged-tag", tampered("signed-tag", upstream.path))
    upstream.tag("plain-tag", "main", message="Plain")
    upstream.tag("both-plain", "plain", message="Plain")
    succeed("clone", "-n", url, "switched")
    outcomes = [
        gitnet("clone", VERIFY, "--depth=1", "-b", tip, url, "cloned"),
        gitnet("-C", "switched", "checkout", VERIFY, tip),
        gitnet("export", VERIFY, "--revision", tip, url, "exported"),
        gitnet("cat", VERIFY, "--revision", tip, url, "file"),
    ]
    written = {path.parent.name for path in Path().glob("*/file")}
    if refusal:
        for outcome in outcomes:
            assert_failed(outcome, 1, refusal)
        assert not written
        assert [path.name for path in Path().iterdir()] == ["switched"]
        assert git("-C", "switched", "branch") == "* main"
    else:
        assert [outcome.code for outcome in outcomes] == [0] * 4
        assert written == {"cloned", "switched", "exported"}


def test_a_head_without_a_commit_is_refused(upstream, url):
    upstream.set_head("absent")
    assert_failed(gitnet("clone", VERIFY, url, OURS), 1, "no commit")
    assert not OURS.exists()


def test_what_a_killed_clone_had_finished_is_verified(url):
    succeed("clone", "-b", "plain", url, OURS)
    (OURS / ".git/gitnet").mkdir()
    marker = {"version": 1, "url": url, "names": ["file"]}
    (OURS / ".git/gitnet/clone").write_text(json.dumps(marker))
    assert_failed(gitnet("clone", VERIFY, "-b", "plain", url, OURS), 1, "no signature")


def test_a_repository_cannot_bring_its_own_signers(ssh_keys, upstream, url):
    commit_signed(upstream, {"allowed": (ssh_keys / "allowed").read_text()})
    clone = ("clone", VERIFY, "-c", "gpg.ssh.allowedSignersFile=allowed", url, OURS)
    assert_failed(gitnet(*clone), 1, "not trusted")
    shutil.copy(ssh_keys / "allowed", "allowed")
    succeed(*clone)


def test_the_config_of_a_source_is_not_used(ssh_keys, upstream, url):
    git("config", "--global", "--unset", "gpg.ssh.allowedSignersFile")
    upstream.git("config", "gpg.ssh.allowedSignersFile", ssh_keys / "allowed")
    for command in ("clone", "export"):
        assert_failed(gitnet(command, VERIFY, upstream.path, OURS), 1, "allowedSignersFile")


def test_a_local_object_that_is_not_what_its_id_says_is_noticed(upstream, url):
    other = upstream.git("hash-object", "-w", "--stdin", stdin=b"two\n")
    real, fake = (
        upstream.path / "objects" / blob[:2] / blob[2:]
        for blob in (upstream.resolve("main:file"), other)
    )
    fake.replace(real)
    for command in ("clone", "export"):
        assert_failed(gitnet(command, VERIFY, upstream.path, OURS), 1)
        assert not OURS.exists()


def test_a_fetched_replace_ref_cannot_change_the_files(upstream, url):
    other = upstream.git("hash-object", "-w", "--stdin", stdin=b"two\n")
    upstream.git("replace", "main:file", other)
    configure({"remote.origin.fetch": "+refs/replace/*:refs/replace/*"})
    assert_failed(gitnet("clone", VERIFY, url, OURS), 1, "replace ref")


def test_a_submodule_needs_no_signature(server, upstream, url):
    library = Upstream.create(server.root / "lib.git")
    modules = '[submodule "lib"]\npath = lib\nurl = ../lib.git\n'
    commit_signed(upstream, {".gitmodules": modules, "lib": gitlink(library.commit({"a": "a"}))})
    for command in ("clone", "export"):
        succeed(command, VERIFY, "--recurse-submodules", url, command)
        assert Path(command, "lib/a").exists()


async def test_a_cached_snapshot_is_verified_each_time(url):
    async with Client() as client:
        async with client.snapshot(url, cache="cache", verify_signatures=True) as snapshot:
            assert await snapshot.read_file("file") == b"one\n"
        git("config", "--global", "gpg.minTrustLevel", "ultimate")
        with pytest.raises(UntrustedSignature, match="below ultimate"):
            async with client.snapshot(url, cache="cache", verify_signatures=True):
                pass


async def test_an_update_takes_only_a_trusted_tip(upstream, url):
    async with Client() as client:
        await client.clone_or_update(url, OURS, verify_signatures=True)
        upstream.commit({"file": "two\n"})
        with pytest.raises(UntrustedSignature):
            await client.clone_or_update(url, OURS, verify_signatures=True)
        assert (OURS / "file").read_text() == "one\n"
        commit_signed(upstream, {"file": "three\n"})
        await client.clone_or_update(url, OURS, verify_signatures=True)
        assert (OURS / "file").read_text() == "three\n"


async def test_an_update_checks_what_is_already_there(upstream, url):
    upstream.git("tag", "-s", "-m", "Signed", "v1", "plain")
    upstream.tag("v2", "plain", message="Plain")
    async with Client() as client:
        for tag in ("v1", "v2"):
            await client.clone(url, tag, branch=tag)
        await client.clone_or_update(url, "v1", branch="v1", verify_signatures=True)
        with pytest.raises(UntrustedSignature):
            await client.clone_or_update(url, "v2", branch="v2", verify_signatures=True)
        with pytest.raises(UsageError, match="working tree"):
            await client.clone_or_update(url, OURS, mirror=True, verify_signatures=True)


async def test_an_update_writes_no_submodule_of_an_untrusted_commit(server, upstream, url):
    library = Upstream.create(upstream.path.with_name("library.git"))
    link = gitlink(library.commit({"code": "code\n"}))
    modules = f'[submodule "lib"]\npath = lib\nurl = {server.url_of(library)}\n'
    upstream.commit({".gitmodules": modules, "lib": link})
    async with Client() as client:
        await client.clone(url, OURS)
        with pytest.raises(UntrustedSignature):
            await client.clone_or_update(url, OURS, verify_signatures=True, recurse_submodules=True)
        assert not (OURS / "lib/code").exists()
        commit_signed(upstream, {"file": "two\n"})
        await client.clone_or_update(url, OURS, verify_signatures=True, recurse_submodules=True)
        assert (OURS / "lib/code").exists()


@pytest.mark.parametrize("setting", ["allowedSignersFile", "revocationFile"])
async def test_an_update_finds_the_key_lists_where_the_clone_did(ssh_keys, upstream, url, setting):
    trusting = (ssh_keys / "allowed").read_text() if setting == "allowedSignersFile" else ""
    refusing = "" if trusting else (ssh_keys / "good.pub").read_text()
    commit_signed(upstream, {"keys": trusting})
    Path("keys").write_text(trusting)
    async with Client(config={f"gpg.ssh.{setting}": "keys"}) as client:
        await client.clone_or_update(url, OURS, verify_signatures=True)
        Path("keys").write_text(refusing)
        commit_signed(upstream, {"file": "two\n"})
        with pytest.raises(UntrustedSignature):
            await client.clone_or_update(url, OURS, verify_signatures=True)
    assert (OURS / "file").read_text() == "one\n"

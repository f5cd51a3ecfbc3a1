"""Every command does in a SHA-256 repository what git does."""

import os
import re
import shlex
import tarfile
from pathlib import Path

import fsspec
import pytest

import gitnet as library
from gitnet.cli.catalog import SUMMARIES
from tests.support import quirks, snapshots, wire
from tests.support.checkouts import allow_filters
from tests.support.cli import assert_failed, gitnet
from tests.support.compare import assert_same_repository, assert_sound_packs, working_files
from tests.support.git import File, Upstream, fsck, git, gitlink, run_git
from tests.support.keys import configure, ssh_key
from tests.support.lfs import ATTRIBUTES, LfsServer, oid_of
from tests.support.pair import FIXED_DATES, Pair, assert_clones_like_git
from tests.support.pushes import accept_pushes, refs_of
from tests.support.sample import noise
from tests.support.sshd import SshServer

pytestmark = pytest.mark.engine

# Each line is run by both programs, and must have the same output and effect. One that starts with
# `git` is set-up. `{REV}` is the id of that revision, and `< COMMAND` gives git's output as input.
SCRIPTS = {
    "reading": """
        cat-file -p HEAD^^{tree}
        cat-file -p {v2.0}
        diff-tree -r HEAD~ {HEAD}
        diff-tree -r v0.1 HEAD
        diff {v0.1} HEAD
        diff --stat v0.1 HEAD
        diff --binary v0.1 HEAD -- empty old.txt
        show HEAD~
        show v1.0 --stat
        log
        log --oneline
        ls-files --stage
        ls-tree -r {HEAD}
        merge-base HEAD origin/release/1.x
        rev-parse HEAD:src {HEAD} v1.0^{}
        rev-parse --short HEAD
        show-ref
        config extensions.objectformat
        remote -v
        fsck
    """,
    "writing": """
        hash-object -w --stdin < log
        commit-tree -p HEAD -m Message {HEAD~}^{tree}
        mktag < cat-file tag v1.0
        update-ref refs/heads/new {HEAD~} {zero}
        update-ref -d refs/heads/new {HEAD~}
        update-index --add --cacheinfo 100644,{HEAD:a0},copy
        checkout-index copy
        write-tree
        status --short
        git rm -q --cached a0
        add a0
        commit -qm Copy
        branch other {HEAD~}
        branch
        tag -m Message annotated
        checkout -q {v1.0^0}
        status --short
        read-tree main
    """,
    "merging": """
        merge-tree --write-tree HEAD origin/release/1.x
        merge-file -p a0 a0 a.b
        merge -q -m Merge origin/release/1.x
        git update-index --refresh
        read-tree -m v1.0 HEAD origin/topic
        git reset -q --hard v1.0
        git rm -q a0
        git commit -qm Remove
        read-tree -m v1.0 HEAD v1.1
        merge-index ../record -a
        merge-one-file {v1.0:a0} '' {v1.0:a0} a0 100644 '' 100644
    """,
    "signatures": """
        commit -q -S --allow-empty -m Signed
        tag -s -m Signed signed
        verify-commit HEAD
        verify-tag signed
    """,
}
COVERED = {line.split()[0] for script in SCRIPTS.values() for line in script.strip().splitlines()}


def covers(*commands):
    """Count a test as the one of these commands."""
    COVERED.update(commands)
    return lambda test: test


def test_no_command_is_left_out():
    assert COVERED - {"git"} == SUMMARIES.keys()


@pytest.fixture
def upstream(sha256_sample):
    os.environ.update(FIXED_DATES)
    allow_filters(sha256_sample)
    return accept_pushes(sha256_sample)


@pytest.fixture(params=["http", "http-v0", "ssh", "path"])
def url_of(request, server, tmp_path):
    """Gives the URL of a repository. The test runs once for each transport."""
    if request.param == "ssh":
        with SshServer(tmp_path / "sshd") as sshd:
            os.environ["GIT_SSH_COMMAND"] = sshd.command
            yield lambda repository: sshd.url_of(repository.path)
    elif request.param == "path":
        yield lambda repository: str(repository.path)
    else:
        server.protocol = 0 if request.param == "http-v0" else 2
        yield server.url_of


def succeed(*args, stdin=b""):
    outcome = gitnet(*args, stdin=stdin)
    assert outcome.code == 0, outcome.stderr
    return outcome.stdout


def with_ids(line, top):
    def id_of(match):
        return "0" * 64 if match[1] == "zero" else git("rev-parse", match[1], cwd=top)

    return re.sub(r"(?<!\^)\{(.+?)\}", id_of, line)


@pytest.mark.parametrize("name", SCRIPTS)
def test_local_commands(upstream, name):
    key, allowed = Path("key").absolute(), Path("allowed").absolute()
    allowed.write_text(f"committer@example.com {ssh_key(key)}\n")
    configure({"gpg.format": "ssh", "user.signingKey": key, "gpg.ssh.allowedSignersFile": allowed})
    Path("record").write_text('#!/bin/sh\necho "$@" >> calls\n')
    Path("record").chmod(0o755)
    pair = Pair.clone(str(upstream.path), into=Path.cwd())
    pair.git("update-index", "--refresh")
    for line in SCRIPTS[name].strip().splitlines():
        command, _, source = with_ids(line.strip(), pair.gits).partition(" < ")
        stdin = run_git(*source.split(), cwd=pair.gits).stdout if source else b""
        if command.startswith("git "):
            pair.git(*shlex.split(command)[1:])
        else:
            pair.assert_same_output(command, stdin)
        if name != "reading":
            pair.assert_same(snapshots.index_and_refs, command)
    pair.assert_same(lambda top: {"files": working_files(top)})
    pair.assert_sound()


@covers("init", "unpack-objects", "index-pack", "repack", "completion")
def test_a_new_repository_takes_packs(upstream):
    git("init", "--template=", "--object-format=sha256", "-b", "main", "gits")
    succeed("init", "--object-format=sha256", "-b", "main", "ours")
    pair = Pair(Path("ours").absolute(), Path("gits").absolute())
    pack = next(upstream.path.glob("objects/pack/*.pack")).read_bytes()
    pair.assert_same_effect("unpack-objects", pack)
    pair.git("update-ref", "HEAD", upstream.resolve("main"))
    pair.write({"in.pack": File(pack)})
    pair.git("config", "pack.writeReverseIndex", "false")
    pair.assert_same_effect("index-pack in.pack")
    succeed("-C", pair.ours, "repack")
    assert_sound_packs(pair.ours)
    assert [*pair.ours.glob(".git/objects/pack/*.pack")]
    pair.assert_sound()
    assert "--object-format" in succeed("-C", pair.ours, "completion", "bash")


@covers("clone", "ls-remote", "fetch", "pull", "push")
def test_transfers(upstream, url_of):
    assert_clones_like_git(url_of(upstream))
    pair = Pair(Path("ours").absolute(), Path("gits").absolute())
    pair.assert_same_output("ls-remote origin")
    wanted = upstream.commit({"new": "1\n"})
    pair.fetch("origin", wanted)
    pair.fetch()
    for flags in ((), ("--rebase",), ("--no-rebase",)):
        upstream.commit({"new": f"{flags}\n"})
        pair.run("pull", "-q", *flags)
        pair.write({"mine": f"{flags}\n"})
        pair.commit_all()
    lease = f"--force-with-lease=main:{upstream.resolve('main')}"
    succeed("-C", pair.ours, "push", lease, "origin", "main", "main:new", ":topic")
    assert upstream.resolve("main") == git("rev-parse", "HEAD", cwd=pair.gits)
    assert upstream.resolve("new") == upstream.resolve("main")
    assert not refs_of(upstream.path, "refs/heads/topic")
    fsck(upstream.path)


@pytest.mark.parametrize("flag", ["--depth=1", "--filter=blob:none", "--filter=tree:0"])
def test_shallow_and_partial_clones(server, upstream, flag):
    assert_clones_like_git(server.url_of(upstream), flag)
    pair = Pair(Path("ours").absolute(), Path("gits").absolute())
    upstream.commit({"new": "1\n"})
    pair.run("pull", "-q")
    if flag == "--depth=1":
        pair.fetch("--unshallow")
    pair.run("checkout", "-q", "v0.1")
    pair.assert_same(lambda top: {"files": working_files(top)})
    succeed("-C", pair.ours, "repack")
    succeed("-C", pair.ours, "fsck")
    pair.assert_sound()


def test_a_broken_clone_is_resumed(server, upstream, short_backoff):
    for number in range(6):
        upstream.commit({f"large/{number}": noise(50_000 + number)})
    git("clone", "--template=", server.url_of(upstream), "gits")
    server.exchanges.clear()
    server.use(quirks.rewrite_pack(lambda pack: wire.pack_packets(pack, 1000)))
    server.middleware.insert(0, quirks.on_pack(quirks.cut_at(250_000), times=1))
    succeed("clone", server.url_of(upstream), "ours")
    assert_same_repository(Path("ours"), Path("gits"))
    assert sum(request.wants_objects for request in server.requests) > 1
    assert sum(len(exchange.sent) for exchange in server.exchanges) < 450_000


def test_submodules_and_lfs(server, upstream):
    server.use(lfs := LfsServer(server.url))
    top = accept_pushes(Upstream.create(server.root / "top.git", algorithm="sha256"))
    modules = '[submodule "sub"]\npath = sub\nurl = ../sha256.git\n'
    files = {".gitattributes": ATTRIBUTES, "big.bin": lfs.add(b"one"), ".gitmodules": modules}
    top.commit(files | {"sub": gitlink(upstream.resolve("v0.1"))})
    succeed("clone", "--recurse-submodules", server.url_of(top), "ours")
    assert Path("ours/big.bin").read_bytes() == b"one"
    top.commit({"sub": gitlink(upstream.resolve("main")), "big.bin": lfs.add(b"two")})
    succeed("-C", "ours", "pull")
    assert git("submodule", "status", cwd=Path("ours")).startswith(f" {upstream.resolve('main')}")
    assert Path("ours/big.bin").read_bytes() == b"two"
    assert succeed("-C", "ours", "status", "-s") == ""
    shown = ("diff", "HEAD~", "HEAD", "--", "sub")
    assert succeed("-C", "ours", *shown) == git(*shown, cwd=Path("ours")) + "\n"
    Path("ours/big.bin").write_bytes(b"three")
    succeed("-C", "ours", "commit", "-am", "Three")
    succeed("-C", "ours", "push")
    assert oid_of(b"three") in lfs.objects
    succeed("export", "--recurse-submodules", server.url_of(top), "exported")
    assert Path("exported/sub/README.md").read_text() == "# Sample\n"


@covers("mirror")
def test_a_mirror_and_its_target(server, upstream, url_of):
    target = accept_pushes(Upstream.create(server.root / "to/sha256.git", algorithm="sha256"))
    template = url_of(target).replace("sha256.git", "{name}.git")
    for _ in range(2):
        upstream.commit({"new": upstream.resolve("main")})
        succeed("mirror", url_of(upstream), "--into", "mirrors", "--to", template)
        (mirror,) = Path("mirrors").rglob("sha256.git")
        assert refs_of(mirror) == refs_of(upstream.path)
        assert refs_of(target.path) == refs_of(upstream.path, "refs/heads", "refs/tags")
    fsck(mirror)
    fsck(target.path)


@covers("cat", "export")
def test_files_without_a_clone(upstream, url_of):
    url, old = url_of(upstream), upstream.resolve("v0.1")
    assert succeed("cat", "--revision", old, "--cache", "cache", url, "old.txt") == "old\n"
    succeed("export", url, "ours.tar")
    upstream.git("archive", "-o", Path("gits.tar").absolute(), "HEAD")
    with tarfile.open("ours.tar") as ours, tarfile.open("gits.tar") as gits:
        assert sorted(ours.getnames()) == sorted(gits.getnames())


def test_fsspec(server, upstream):
    with fsspec.filesystem("gitnet+http", url=server.url_of(upstream)) as files:
        assert files.cat_file("a/b") == b"b\n"


async def test_commits_and_snapshots_of_the_library(upstream, url_of):
    url, bot = url_of(upstream), library.Signature("Bot", "bot@example.com")
    async with library.Client(protocols=["http", "ssh", "file"]) as client:
        made = await client.commit_changes(url, "main", {"a/c": b"c"}, "Add", author=bot)
        async with client.snapshot(url, made) as snapshot:
            assert await snapshot.read_file("a/c") == b"c"
    assert made == upstream.resolve("main")
    with library.Repository(upstream.path) as repository:
        made = repository.commit_changes("main", {"a/c": None}, "Remove", author=bot)
    assert upstream.resolve(f"{made}^{{tree}}") == upstream.resolve("main~2^{tree}")
    fsck(upstream.path)


@pytest.mark.parametrize("ours_is_sha256", [True, False])
def test_a_mismatch_of_formats_names_both(upstream, sample, url_of, ours_is_sha256):
    ours, theirs = (upstream, sample) if ours_is_sha256 else (sample, upstream)
    url, before = url_of(accept_pushes(theirs)), refs_of(theirs.path)
    git("clone", "--template=", ours.path, "ours")
    for command in ("fetch", "pull", "push"):
        assert_failed(gitnet("-C", "ours", command, url, "main"), 1, "sha1", "sha256")
    outcome = gitnet("mirror", url_of(ours), "--into", "mirrors", "--to", url)
    assert outcome.code != 0
    assert all(name in outcome.stdout + outcome.stderr for name in ("uses sha", "the server sha"))
    assert refs_of(theirs.path) == before


def test_a_submodule_or_a_second_init_of_the_other_format_is_refused(sample):
    succeed("init", "--object-format=sha256", "ours")
    git("clone", "--template=", sample.path, "ours/sub")
    assert_failed(gitnet("-C", "ours", "add", "sub"), 1, "sha256", "the submodule 'sub' sha1")
    assert_failed(gitnet("init", "--object-format=sha1", "ours"), 1, "uses sha256, not sha1")

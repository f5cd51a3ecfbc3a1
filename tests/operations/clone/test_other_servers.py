"""Servers that are right, but unlike `git http-backend`."""

from pathlib import Path

import pytest

from tests.support import quirks, wire
from tests.support.cli import gitnet
from tests.support.compare import assert_same_repository, assert_sound_packs
from tests.support.git import git
from tests.support.packs import PackBuilder, blob, commit, serve_pack, tree
from tests.support.pair import assert_clones_like_git
from tests.support.sample import noise


def test_a_large_request_reaches_a_server_that_refuses_gzip(protocol, server):
    tips = [commit(tree({}), message=f"Root {n}") for n in range(50)]
    refs = {f"refs/heads/b{n}": tip for n, tip in enumerate(tips)}
    server.use(serve_pack(PackBuilder().add(*tips, tree({})).build(), refs))
    git("clone", "--template=", server.url, "gits")
    server.middleware.insert(0, quirks.refuse_gzipped_requests())
    assert gitnet("clone", server.url, "ours").code == 0
    assert_same_repository(Path("ours"), Path("gits"))


def test_packets_may_have_the_full_size(protocol, server, upstream):
    upstream.commit({"large": noise(200_000)})
    server.use(quirks.rewrite_pack(wire.pack_packets))
    assert_clones_like_git(server.url_of(upstream))
    assert b"fff0\x01" in server.exchanges[-1].sent


@pytest.mark.parametrize("path", ["/repo", "/repo.git", "/repo/", "/repo.git/", "/a%20b/repo"])
def test_the_path_is_used_as_given(server, sample, path):
    server.use(quirks.serve_only_at(path.removesuffix("/"), "/sample.git"))
    assert_clones_like_git(server.url + path)


@pytest.mark.parametrize(
    "branches",
    [["alpha", "master", "zulu"], ["beta", "zulu"], []],
    ids=["master if it matches", "else the first match", "else none"],
)
def test_without_a_symref_the_default_branch_is_guessed(protocol, server, upstream, branches):
    tip = upstream.commit({"file": "one\n"}, "aaa")
    upstream.commit({"file": "two\n"}, "aaa")
    for name in branches:
        upstream.branch(name, tip)
    if branches:
        upstream.set_head(branches[-1])
    else:
        upstream.detach_head(tip)
    server.use(quirks.without_words(b"symref"))
    assert_clones_like_git(server.url_of(upstream))


@pytest.mark.parametrize("algorithm", ["sha1", "sha256"])
def test_ref_deltas_may_come_before_their_bases(protocol, server, algorithm):
    first, second, third = (blob(b"line\n" * n, algorithm) for n in (10, 20, 30))
    fourth = blob(third.data + b"end\n", algorithm)
    root = tree({"1": first, "2": second, "3": third, "4": fourth})
    tip = commit(root)
    pack = PackBuilder(algorithm).ref_delta(third, second).ofs_delta(fourth, third)
    pack.ref_delta(second, first).add(root, first, tip)
    server.use(serve_pack(pack.build(), {"refs/heads/main": tip}))
    assert_clones_like_git(server.url)


def test_an_object_may_come_twice(server):
    file = blob(b"twice\n")
    root = tree({"file": file})
    tip = commit(root)
    pack = PackBuilder().add(tip, file, root, file)
    server.use(serve_pack(pack.build(), {"refs/heads/main": tip}))
    # git is no oracle here: its clone refuses such a pack, though its fetch takes it.
    assert gitnet("clone", server.url, "ours").code == 0
    assert Path("ours/file").read_bytes() == file.data
    assert git("-C", "ours", "cat-file", "blob", file.id) == "twice"
    assert_sound_packs(Path("ours"))


@pytest.mark.parametrize("flags", ["", "--bare", "--mirror", "--depth 1"])
def test_an_empty_repository_is_cloned_with_a_warning(protocol, server, upstream, flags):
    upstream.set_head("trunk")
    outcome = assert_clones_like_git(server.url_of(upstream), *flags.split())
    assert "empty" in outcome.stderr


@pytest.mark.parametrize(
    "lines",
    [[], [b"0" * 40 + b" capabilities^{}\0multi_ack_detailed side-band-64k\n"]],
    ids=["no lines", "a capabilities line"],
)
def test_an_empty_v0_advertisement_may_have(server, upstream, lines):
    server.protocol = 0
    server.use(quirks.rewrite_packets(lambda packets: [*packets[:2], *lines, 0]))
    assert "empty" in assert_clones_like_git(server.url_of(upstream)).stderr

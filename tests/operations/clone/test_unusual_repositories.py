"""Repositories that are odd, but legal."""

import os
import sys
from pathlib import Path

import pytest

from tests.support.git import Upstream, git, symlink
from tests.support.packs import (
    Object,
    PackBuilder,
    blob,
    commit,
    copy,
    delta,
    insert,
    raw_tree,
    serve_pack,
    tree,
)
from tests.support.pair import assert_clones_like_git
from tests.support.sample import noise

pytestmark = pytest.mark.engine

NAMES = ["a#b", "100%", "a@b", 'say"hi"', "it's", "a;b", "日本語", "-dash"]
NOT_UTF8 = os.fsdecode(b"caf\xe9")

needs_any_file_name = pytest.mark.skipif(
    sys.platform != "linux", reason="the disk folds case, or takes only UTF-8 names"
)


def serve_commit(server, pack, root):
    tip = commit(root)
    server.use(serve_pack(pack.add(root, tip).build(), {"refs/heads/main": tip}))


@pytest.mark.parametrize("flags", ["", "--bare", "--single-branch"])
def test_head_may_be_detached(protocol, sample, url, flags):
    sample.detach_head("refs/pull/7/head")
    assert_clones_like_git(url, *flags.split())


@pytest.mark.parametrize("flags", ["", "--bare", "-b topic"])
def test_head_may_name_a_branch_that_does_not_exist(protocol, sample, url, flags):
    sample.set_head("gone")
    assert_clones_like_git(url, *flags.split())


def test_ref_and_file_names_may_hold_punctuation_and_any_script(protocol, server, upstream):
    upstream.commit({name: name for name in [*NAMES, "a b", "tab\there", "new\nline", ".gitx"]})
    for name in NAMES:
        upstream.branch(name)
        upstream.tag(name, message="Odd")
    assert_clones_like_git(server.url_of(upstream))


@pytest.mark.parametrize("name", ["a#b", 'say"hi"', "a;b", "日本語"])
def test_an_odd_branch_name_is_quoted_in_the_config(server, upstream, name):
    upstream.commit({"file": ""}, name)
    assert_clones_like_git(server.url_of(upstream), "--single-branch", "-b", name)


@needs_any_file_name
def test_names_need_not_be_utf8(protocol, server, upstream):
    upstream.commit({f"{NOT_UTF8}/{NOT_UTF8}": "", "link": symlink(NOT_UTF8)}, NOT_UTF8)
    upstream.set_head(NOT_UTF8)
    assert_clones_like_git(server.url_of(upstream))


@needs_any_file_name
def test_names_may_differ_only_in_case(server, upstream):
    upstream.commit({"readme": "lower", "README": "upper", "Dir/a": "", "dir/a": ""})
    upstream.branch("Main")
    assert_clones_like_git(server.url_of(upstream))


@pytest.mark.parametrize("flags", ["", "--single-branch"])
def test_a_tag_may_point_at_anything(protocol, sample, url, flags):
    sample.tag("light-blob", "main:README.md")
    sample.tag("blob", "main:README.md", message="A blob")
    sample.tag("tree", "main:src", message="A tree")
    sample.tag("nested", "v1.0", message="A tag")
    sample.tag("off-branch", "refs/pull/7/head", message="On no branch")
    assert_clones_like_git(url, *flags.split())


def test_a_commit_may_have_no_files(server, upstream):
    upstream.commit({})
    assert_clones_like_git(server.url_of(upstream))


def test_the_server_may_itself_be_shallow(protocol, server, url):
    shallow = Upstream(server.root / "shallow.git")
    git("clone", "--bare", "--depth=2", url, shallow.path)
    assert_clones_like_git(server.url_of(shallow))


def test_old_tree_modes_are_checked_out_as_git_does(server):
    file = blob(b"content\n")
    inner = raw_tree(("100664", "shared", file), ("100775", "tool", file))
    root = raw_tree(("040000", "padded", inner), ("100655", "plain", file))
    serve_commit(server, PackBuilder().add(file, inner), root)
    assert_clones_like_git(server.url)


def test_an_empty_subtree_makes_no_directory(server):
    file, nothing = blob(b""), tree({})
    serve_commit(server, PackBuilder().add(file, nothing), tree({"file": file, "void": nothing}))
    assert_clones_like_git(server.url)


def test_a_commit_may_have_a_broken_identity_and_unknown_headers(server):
    file = blob(b"")
    root = tree({"file": file})
    headers = b"author nobody\ncommitter <> x\ngpgsig a\n parent b\n \nencoding latin-1\n"
    tip = Object("commit", f"tree {root.id}\n".encode() + headers + b"\nparent \xe9")
    server.use(serve_pack(PackBuilder().add(tip, root, file).build(), {"refs/heads/main": tip}))
    assert_clones_like_git(server.url)


def test_a_delta_chain_may_be_ten_thousand_deep(server):
    last = blob(b"start")
    pack = PackBuilder().add(last)
    for n in range(10_000):
        base, last = last, blob(b"start%d" % n)
        instructions = copy(0, 5), insert(last.data[5:])
        pack.ofs_delta(last, base, delta(len(base.data), len(last.data), *instructions))
    serve_commit(server, pack, tree({"file": last}))
    assert_clones_like_git(server.url)


def test_thousands_of_deltas_may_wait_for_one_base(server):
    base = blob(noise(5_000))
    pack = PackBuilder()
    for n in range(2_000):
        last = blob(base.data + b"%d" % n)
        pack.ref_delta(last, base)
    serve_commit(server, pack.add(base), tree({"file": last}))
    assert_clones_like_git(server.url)


def test_a_repository_may_have_thousands_of_refs(protocol, server):
    tip = commit(tree({}))
    refs = {f"refs/{kind}/n{n}": tip for kind in ("heads", "tags") for n in range(1_000)}
    server.use(serve_pack(PackBuilder().add(tip, tree({})).build(), refs))
    assert_clones_like_git(server.url)


def test_file_modes_follow_the_umask(url):
    previous = os.umask(0o077)
    try:
        assert_clones_like_git(url)
    finally:
        os.umask(previous)
    assert Path("ours/bin/run").stat().st_mode & 0o777 == 0o700

"""merge, pull --no-rebase and pull --rebase. With fixed dates, the commits are git's own."""

import os

import anyio.to_thread
import pytest

import gitnet
from tests.support import cli, snapshots
from tests.support.checkouts import allow_filters, succeed
from tests.support.compare import working_files
from tests.support.git import Upstream, git, gitlink, run_git
from tests.support.pair import FIXED_DATES, Pair
from tests.support.template import Template


def poem(*edited):
    return "".join(f"{'edited' if n in edited else 'line'} {n}\n" for n in range(20))


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("template") / "upstream.git")
    upstream.commit({"poem": poem(), "kept": "kept\n"})
    return Template(upstream)


@pytest.fixture
def pair(template, server):
    """Each side of the fork has one commit."""
    os.environ.update(FIXED_DATES)
    pair = template.pair(server)
    pair.upstream.commit({"poem": None, "moved/poem": poem(19), "theirs": "theirs\n"})
    commit(pair, {"poem": poem(0)})
    return pair


def commit(pair, files, *flags):
    pair.write(files)
    pair.git("add", "-A")
    pair.git("commit", "--allow-empty", "-m", "Change files\n\nIn detail.", *flags)


def state(top):
    return snapshots.index_and_refs(top) | {
        "files": working_files(top),
        "commit": git("cat-file", "commit", "HEAD", cwd=top),
        "status": git("status", "--porcelain", cwd=top),
    }


def assert_both_do(pair, *words):
    outcome, _ = pair.run_both(words, fails=False)
    pair.assert_same(state, outcome.stderr)
    return outcome


@pytest.mark.parametrize("flag", ["--rebase", "--no-rebase", "--ff", "--no-ff", "--rebase=false"])
def test_a_diverged_pull_gives_the_commits_of_git(pair, flag):
    commit(pair, {"ours": "ours\n"})
    assert_both_do(pair, "pull", flag)
    assert (pair.ours / "moved/poem").read_text() == poem(0, 19)
    assert "Already up to date" in assert_both_do(pair, "pull", flag).stdout


@pytest.mark.parametrize(
    "settings",
    [
        "pull.rebase=true",
        "pull.rebase=false",
        "pull.ff=true",
        "pull.rebase=true branch.main.rebase=false",
        "pull.rebase=false merge.suppressDest=m*",
        "pull.rebase=true i18n.commitEncoding=ISO-8859-1",
    ],
)
async def test_only_the_command_follows_the_config(pair, settings):
    for setting in settings.split():
        pair.git("config", *setting.split("="))
    with pytest.raises(gitnet.Conflict, match="diverged"):
        await gitnet.pull(pair.ours)
    await anyio.to_thread.run_sync(assert_both_do, pair, "pull")


@pytest.mark.parametrize(
    ("setting", "words", "naming"),
    [
        ("a.b=c", "pull", "diverged"),
        ("pull.rebase=true", "pull --ff-only", "diverged"),
        ("merge.ff=only", "pull --no-rebase", "diverged"),
        ("pull.rebase=merges", "pull", "pull.rebase=merges"),
        ("rebase.updateRefs=true", "pull -r", "rebase.updateRefs"),
        ("pull.twohead=ours", "pull -r", "pull.twohead=ours"),
        ("pull.twohead=ours", "pull --no-rebase", "pull.twohead=ours"),
        ("branch.main.mergeOptions=-X ours", "pull --no-rebase", "'-X'"),
        ("merge.verifySignatures=true", "pull -r", "sign"),
    ],
)
def test_a_pull_that_may_not_go_on_changes_nothing(pair, setting, words, naming):
    git("config", *setting.split("="), cwd=pair.ours)
    pair.assert_refused(*words.split(), naming=naming)


@pytest.mark.parametrize(("rebase", "status"), [(True, "forced"), (False, "fast-forward")])
async def test_python_merges_or_rebases_when_asked(pair, rebase, status):
    result = await gitnet.pull(pair.ours, rebase=rebase)
    git("pull", f"--rebase={rebase}", cwd=pair.gits)
    pair.assert_same(state)
    assert (result.updates[-1].name, result.updates[-1].status) == ("refs/heads/main", status)


@pytest.mark.parametrize("words", ["pull --rebase", "pull --no-rebase", "merge origin/main"])
def test_a_conflict_names_its_paths_and_changes_nothing(pair, words):
    commit(pair, {"theirs": "mine\n", "poem": poem(0, 18)})
    pair.git("fetch")
    outcome = pair.assert_refused(*words.split(), naming="'moved/poem'")
    assert "CONFLICT: moved/poem\nCONFLICT: theirs\n" in outcome.stderr


def test_a_rebase_drops_what_upstream_has_and_keeps_what_was_empty(pair):
    for content in ("reverted later\n", "kept\n"):
        pair.upstream.commit({"kept": content})
    pair.upstream.commit({"same": "same\n", "more": "more\n"})
    for files in ({"kept": "reverted  later\n"}, {}, {"same": "same\n"}):
        commit(pair, files)
    assert_both_do(pair, "pull", "--rebase")
    assert git("rev-list", "--count", "origin/main..", cwd=pair.ours) == "2"


def test_a_rebase_flattens_local_merges(pair):
    pair.git("checkout", "-b", "topic", "HEAD~1")
    commit(pair, {"topic": "topic\n"})
    pair.git("checkout", "main")
    pair.git("merge", "topic")
    commit(pair, {"last": "last\n"})
    assert_both_do(pair, "pull", "--rebase")


@pytest.mark.parametrize("operands", [(), ("origin", "main")])
def test_a_rebase_does_not_bring_back_what_upstream_has_dropped(pair, operands):
    pair.git("pull", "--rebase")
    pair.upstream.commit({"rewritten": "yes\n"}, parent="main~1")
    assert_both_do(pair, "pull", "--rebase", *operands)
    assert not (pair.ours / "theirs").exists()


def test_local_changes_stop_a_rebase_and_staged_ones_a_merge(pair):
    pair.write({"kept": "edited\n"})
    pair.assert_refused("pull", "--rebase", naming="'kept'")
    pair.git("add", "kept")
    pair.assert_refused("pull", "--no-rebase", naming="'kept'")
    pair.git("reset")
    assert_both_do(pair, "pull", "--no-rebase")


@pytest.mark.parametrize("flag", ["--rebase", "--no-rebase"])
def test_a_run_that_stopped_before_the_branch_moved_can_be_repeated(pair, flag):
    succeed("-C", pair.ours, "pull", flag)
    git("update-ref", "HEAD", "ORIG_HEAD", cwd=pair.ours)
    assert_both_do(pair, "pull", flag)


@pytest.mark.parametrize(
    "words",
    ["", "origin/main", "other", "other~0", "note", "FETCH_HEAD", "-m One -m Two other", "HEAD~1"],
)
def test_merge_gives_the_commit_and_the_reflog_of_git(pair, words):
    pair.git("fetch")
    pair.git("branch", "other", "origin/main")
    pair.git("tag", "-m", "A note", "note", "other")
    assert_both_do(pair, "merge", *words.split())
    if "FETCH_HEAD" not in words:
        pair.assert_same(lambda top: {"log": git("reflog", "-1", "--format=%gs", cwd=top)})


@pytest.mark.parametrize("flag", ["--ff", "--no-ff", "--ff-only"])
def test_merge_on_a_detached_head_that_is_behind(pair, flag):
    pair.git("checkout", "HEAD~1")
    assert_both_do(pair, "merge", flag, "main")


@pytest.mark.parametrize("words", ["origin/main", "note", "-m One origin/main"])
def test_a_verbatim_message_gets_no_more_newlines_than_in_git(pair, words):
    pair.git("fetch")
    pair.git("tag", "-m", "A note", "note", "origin/main")
    pair.git("config", "commit.cleanup", "verbatim")
    assert_both_do(pair, "merge", *words.split())


def test_unrelated_histories_need_the_flag(pair):
    pair.upstream.commit({"alien": "x\n"}, "alien")
    pair.git("fetch")
    pair.assert_refused("merge", "origin/alien", naming="unrelated")
    assert_both_do(pair, "merge", "--allow-unrelated-histories", "origin/alien")


@pytest.mark.parametrize("flag", ["--rebase", "--no-rebase"])
def test_a_partial_clone_fetches_what_the_merge_needs(server, flag):
    os.environ.update(FIXED_DATES)
    upstream = Upstream.create(server.root / "partial.git")
    allow_filters(upstream)
    upstream.commit({"poem": poem()})
    pair = Pair.clone(server.url_of(upstream), "--filter=blob:none")
    upstream.commit({"poem": None, "moved": poem(19)})
    commit(pair, {"poem": poem(0)})
    assert_both_do(pair, "pull", flag)


def test_a_rebase_in_a_partial_clone_fetches_the_attributes_of_upstream(server):
    os.environ.update(FIXED_DATES)
    upstream = Upstream.create(server.root / "attributes.git")
    allow_filters(upstream)
    upstream.commit({"poem": poem()})
    pair = Pair.clone(server.url_of(upstream), "--filter=blob:none")
    upstream.commit({"poem": poem() + "theirs\n", ".gitattributes": "poem merge=union\n"})
    commit(pair, {"poem": poem() + "ours\n"})
    assert_both_do(pair, "pull", "--rebase")


def test_a_shallow_fetch_does_not_make_a_rebase_replay_the_shared_history(pair):
    git("reset", "--hard", "HEAD~1", cwd=pair.ours)
    pair.upstream.commit({"kept": None})
    url = git("remote", "get-url", "origin", cwd=pair.ours)
    outcome = cli.gitnet("-C", pair.ours, "pull", "--rebase", "--depth=1", url, "main")
    assert (outcome.code, "too shallow" in outcome.stderr) == (1, True)
    assert not (pair.ours / "theirs").exists()


@pytest.mark.parametrize("program", ["merge-one-file", "gitnet-merge-one-file"])
@pytest.mark.parametrize("line", [10, 1])
def test_read_tree_and_merge_one_file_do_what_gits_do(pair, program, line):
    pair.git("checkout", "-b", "topic", "HEAD~1")
    commit(pair, {"poem": poem(line), "kept": None, "new/file": "new\n"})
    pair.git("checkout", "main")
    pair.run_both(("read-tree", "-m", "-u", "main~1", "main", "topic"), fails=False)
    pair.assert_same(state)
    outcome = cli.gitnet("-C", pair.ours, "merge-index", "-o", program, "-a")
    expected = run_git("merge-index", "-o", "git-merge-one-file", "-a", cwd=pair.gits)
    assert (outcome.code, outcome.stdout) == (expected.returncode, expected.stdout.decode())
    pair.assert_same(state, ignore=["files"] if outcome.code else [])
    assert ("<<<<<<<" in (pair.ours / "poem").read_text()) == (line == 1)


@pytest.mark.parametrize("trees", ["origin/main", "HEAD origin/main"])
def test_read_tree_updates_the_files_from_one_or_two_trees(pair, trees):
    pair.git("fetch")
    pair.write({"staged": "mine\n"})
    pair.git("add", "staged")
    assert_both_do(pair, "read-tree", "-m", "-u", *trees.split())


@pytest.mark.parametrize("path", ["poem", "theirs"])
def test_read_tree_overwrites_no_local_work(pair, path):
    pair.git("fetch")
    pair.write({path: "mine\n"})
    pair.assert_both_refuse("read-tree", "-m", "-u", "HEAD", "origin/main", naming=path, code=128)


@pytest.mark.parametrize("path", ["moved", "theirs/mine"])
def test_read_tree_makes_no_path_both_a_file_and_a_directory(pair, path):
    pair.git("fetch")
    pair.write({path: "mine\n"})
    pair.git("add", path)
    pair.assert_refused("read-tree", "-m", "HEAD", "origin/main", naming="a directory", code=128)


@pytest.mark.parametrize("trees", ["HEAD~1", "HEAD HEAD~1"])
def test_read_tree_keeps_a_changed_entry_out_of_a_sparse_checkout(pair, trees):
    pair.git("sparse-checkout", "set", "--no-cone", "/kept")
    assert_both_do(pair, "read-tree", "-m", *trees.split())


def test_a_pull_of_an_id_has_the_message_of_git(pair):
    assert_both_do(pair, "pull", "--no-rebase", "origin", pair.upstream.resolve("main"))


def test_a_rebase_leaves_no_commit_of_a_submodule_behind(server, upstream):
    library = Upstream.create(server.root / "lib.git")
    modules = '[submodule "lib"]\npath = lib\nurl = ../lib.git\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(library.commit({"a": "1"}))})
    succeed("clone", "--recurse-submodules", server.url_of(upstream), "work")
    upstream.commit({"lib": gitlink(library.commit({"a": "2"}))})
    git("-C", "work/lib", "commit", "--allow-empty", "-m", "Mine")
    outcome = succeed("-C", "work", "pull", "--rebase", "--recurse-submodules")
    assert "commits of its own" in outcome.stderr
    assert git("-C", "work/lib", "log", "-1", "--format=%s") == "Mine"

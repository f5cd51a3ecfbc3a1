"""Several writers in one repository: each waits or fails clearly, and nothing is corrupted."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import gitnet
from tests.support import cli
from tests.support.compare import assert_sound_packs
from tests.support.git import Upstream, fsck, git
from tests.support.template import CHANGE, FILES, Template


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    upstream = Upstream.create(tmp_path_factory.mktemp("template") / "upstream.git")
    upstream.commit(FILES)
    upstream.branch("gone")
    made = Template(upstream)
    upstream.delete("refs/heads/gone")
    upstream.commit(CHANGE)
    return made


@pytest.fixture
def pair(template, server):
    return template.pair(server)


def assert_fetched(pair):
    repo = pair.ours
    assert git("rev-parse", "origin/main", cwd=repo) == pair.upstream.resolve("main")
    assert fsck(Path(repo)) == ""
    assert [*repo.rglob("*.lock"), *repo.glob(".git/gitnet/*")] == []
    assert_sound_packs(repo)


@pytest.mark.parametrize("operation", ["fetch", "pull"])
async def test_several_at_once_in_one_process(pair, operation):
    runs = [getattr(gitnet, operation)(pair.ours) for _ in range(4)]
    kinds = {type(result) for result in await asyncio.gather(*runs, return_exceptions=True)}
    assert kinds - {gitnet.Conflict} == {gitnet.FetchResult}
    assert_fetched(pair)
    assert git("status", "--porcelain", cwd=pair.ours) == ""
    assert git("reflog", "origin/main", cwd=pair.ours).count("fast-forward") == 1


def test_two_fetches_at_once_in_two_processes(pair):
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(cli.gitnet_process, "-C", pair.ours, "fetch") for _ in range(2)]
    first, second = sorted((run.result() for run in runs), key=lambda outcome: outcome.code)
    assert first.code == 0, first.stderr
    if second.code:
        cli.assert_failed(second, 1, "another process")
    assert_fetched(pair)


def test_a_ref_that_git_moves_during_a_fetch_is_not_moved_back(pair, server):
    overtaken = []

    def let_git_overtake(request, answer):
        response = answer(request)
        if request.wants_objects and not overtaken:
            overtaken.append(pair.upstream.commit({"later": "later\n"}))
            git("fetch", pair.upstream.path, "main:refs/remotes/origin/main", cwd=pair.ours)
        return response

    server.use(let_git_overtake)
    outcome = cli.gitnet("-C", pair.ours, "fetch")
    assert overtaken
    cli.assert_failed(outcome, 1, "origin/main")
    assert_fetched(pair)


@pytest.mark.parametrize(
    ("locked", "command"),
    [
        ("refs/remotes/origin/main", "fetch"),
        ("packed-refs", "fetch --prune"),
        ("shallow", "fetch --depth=1"),
        ("index", "pull"),
        ("refs/heads/main", "pull"),
        ("index", "checkout gone"),
        ("HEAD", "checkout gone"),
        ("config", "checkout gone"),
    ],
)
@pytest.mark.ref_files
def test_a_lock_of_gits_is_honoured_and_never_removed(pair, locked, command):
    target, lock = pair.ours / ".git" / locked, pair.ours / ".git" / f"{locked}.lock"
    before = target.exists() and target.read_bytes()
    lock.write_text("git's")
    cli.assert_failed(cli.gitnet("-C", pair.ours, *command.split()), 1, f"{locked}.lock")
    assert lock.read_text() == "git's"
    assert (target.exists() and target.read_bytes()) == before
    lock.unlink()
    assert cli.gitnet("-C", pair.ours, *command.split()).code == 0
    assert git("status", "--porcelain", cwd=pair.ours) == ""

"""A commit to a remote branch, without a clone."""

import asyncio

import pytest

import gitnet
from tests.support.git import Upstream
from tests.support.lfs import oid_of, pointer_to
from tests.support.messages import Hangup
from tests.support.pushes import accept_pushes, hang_up, install_hook, lose_answer, on_push, pushes
from tests.support.quirks import when

BOT = gitnet.Signature("Bot", "bot@example.com")


@pytest.fixture
def commit(client, url):
    def commit(changes, branch="main", **keywords):
        return client.commit_changes(url, branch, changes, "Change", author=BOT, **keywords)

    return commit


def before_the_push(server, change, times=1):
    def overtake(request, handler):
        change()
        return handler(request)

    server.use(on_push(overtake, times=times))


async def test_a_commit_downloads_no_blob(server, sample, commit):
    before, moved = sample.resolve("main"), (0o100644, sample.resolve("main:assets/noise.bin"))
    made = await commit({"bin/run": b"new", "a": {"c": b"c"}, "assets": None, "moved": moved})
    assert sample.git("rev-parse", "main", "main^").split() == [made, before]
    assert sample.git("diff", "--name-status", "-M", before, made).split() == (
        ["A", "a/c", "M", "bin/run", "R100", "assets/noise.bin", "moved"]
    )
    assert sample.git("ls-tree", "main", "bin/run").startswith("100755")
    assert sample.git("log", "-1", "--format=%an %cn %B") == "Bot Bot Change\n"
    assert sum(len(e.sent) + len(e.request.body) for e in server.exchanges) < 5000


@pytest.mark.slow
async def test_twenty_writers_all_land_once(sample, commit):
    before = sample.resolve("main")
    made = await asyncio.gather(*(commit({f"writers/{n}": b"%d" % n}) for n in range(20)))
    assert sorted(sample.git("rev-list", f"{before}..main").split()) == sorted(made)
    assert len(sample.git("ls-tree", "main:writers").splitlines()) == 20
    sample.git("fsck", "--strict")


@pytest.mark.parametrize("path", ["a/b", "a", "README.md"])
async def test_base_guards_the_changed_paths(server, sample, commit, protocol, path):
    sample.git("config", "--remove-section", "uploadpack") if protocol == 0 else None
    base = sample.resolve("main")
    sample.commit({"unrelated": "1"})
    before_the_push(server, lambda: sample.commit({path: "theirs"}))
    if path == "README.md":
        assert await commit({"a/b": b"ours"}, base=base) == sample.resolve("main")
    else:
        with pytest.raises(gitnet.Conflict, match="a/b"):
            await commit({"a/b": b"ours"}, base=base)
    assert sample.git("show", f"main:{path}") == "theirs"


@pytest.mark.parametrize("arrives", [True, False])
async def test_a_lost_answer_makes_one_commit_even_if_others_follow(
    server, sample, commit, protocol, arrives
):
    def lose_and_move_on(request, handler):
        if arrives:
            handler(request).read()
        sample.commit({"theirs": "1"})
        sample.commit({"theirs": "2"})
        raise Hangup

    server.use(on_push(lose_and_move_on, times=1))
    made = await commit({"ours": b"1"})
    assert sample.git("log", "--author=Bot", "--format=%H", "main") == made
    assert len(pushes(server)) == (1 if arrives else 2)


async def test_writers_of_the_very_same_commit_do_not_all_win(client, sample, url):
    author, base = gitnet.Signature("Bot", "bot@example.com", 1_800_000_000), sample.resolve("main")
    calls = (
        client.commit_changes(url, "main", {"n": b"1"}, "+1", author=author, base=base)
        for _ in "abc"
    )
    outcomes = await asyncio.gather(*calls, return_exceptions=True)
    assert sorted(type(outcome).__name__ for outcome in outcomes) == ["Conflict", "Conflict", "str"]


async def test_a_server_that_stays_away_after_a_lost_answer(server, sample, commit):
    server.use(when(lambda request: request.is_discovery and pushes(server), hang_up))
    server.use(on_push(lose_answer))
    with pytest.raises(gitnet.NetworkError) as raised:
        await commit({"ours": b"1"})
    assert sample.resolve("main") in str(raised.value) and "safe" not in str(raised.value)


async def test_a_lost_answer_alone(server, sample, commit):
    server.use(on_push(lose_answer))
    assert await commit({"ours": b"1"}) == sample.resolve("main")


async def test_an_lfs_path_is_uploaded(sample, commit, lfs):
    rules = b"*.dat filter=lfs\n"
    await commit(
        {"art/b.bin": b"art", "plain.bin": b"plain", ".gitattributes": rules, "x.dat": b"x"}
    )
    stored = [sample.git("show", f"main:{path}") for path in ("art/b.bin", "x.dat", "plain.bin")]
    assert stored == [pointer_to(b"art").strip(), pointer_to(b"x").strip(), "plain"]
    assert lfs.objects[oid_of(b"art")] == b"art"


async def test_new_branches(client, server, sample, commit):
    with pytest.raises(gitnet.NotFound, match="new"):
        await commit({"a.txt": b"1"}, "new")
    base = sample.resolve("v0.1")
    await commit({"a.txt": b"1"}, "new", base=base)
    assert sample.resolve("new^") == base
    empty = accept_pushes(Upstream.create(server.root / "empty.git"))
    made = await client.commit_changes(
        server.url_of(empty), "main", {"a": b"1"}, "First", author=BOT
    )
    assert empty.git("rev-list", "main") == made


async def test_refusals(server, sample, commit):
    with pytest.raises(gitnet.UsageError, match=r"\.\./x"):
        await commit({"../x": b"1"})
    for changes, base in (({"z": (1,)}, None), ({"z": (0o100644, None)}, None), ({}, "main")):
        with pytest.raises(gitnet.UsageError):
            await commit(changes, base=base)
    assert not server.requests
    install_hook(sample.path, "pre-receive", "exit 1")
    with pytest.raises(gitnet.Conflict, match="hook declined"):
        await commit({"x": b"1"})
    assert len(pushes(server)) == 1

"""A ref whose name is not legal is skipped with a warning, and the others arrive."""

import pytest

from tests.hostile.serving import FILE, PACK, ROOT, TIP, offer
from tests.hostile.victim import OURS
from tests.support import quirks
from tests.support.git import git
from tests.support.packs import PackBuilder, commit

GOOD, BAD = (commit(ROOT, TIP, message=message) for message in ("Good", "Bad"))
ILLEGAL = [
    "refs/heads/../../../../outside/file",
    "refs/heads/../../../../../outside/file",
    "refs/tags/../../../../outside/new",
    "refs/../config",
    "refs/heads/..\\..\\config",
    "refs/heads//double",
    "refs/tags/a.lock",
    "refs/heads/a\nb",
    "refs/heads/a\rb",
    "refs/heads/\x1b[2J",
]
NOT_UNDER_REFS = ["config", "hooks/post-checkout", "../../outside/file", "FETCH_HEAD"]


def shown(name):
    return "".join(c if c.isprintable() else f"\\x{ord(c):02x}" for c in name)


def assert_only_the_good_arrived(repository):
    listed = git("for-each-ref", "--format=%(objectname)", cwd=repository)
    assert {GOOD.id} <= set(listed.split()) <= {GOOD.id, TIP.id}
    files = (path for path in OURS.rglob("*") if path.is_file())
    assert [path for path in files if BAD.id.encode() in path.read_bytes()] == []


def offer_all(server):
    refs = dict.fromkeys(ILLEGAL + NOT_UNDER_REFS, BAD) | {"refs/heads/z": GOOD}
    offer(server, PackBuilder().add(GOOD, BAD, TIP, ROOT, FILE).build(), TIP, refs)


def assert_warned(outcome):
    assert "warning" in outcome.stderr
    assert [name for name in ILLEGAL if shown(name) not in outcome.stderr] == []


@pytest.mark.parametrize("flags", [[], ["--mirror"]], ids=["plain", "mirror"])
def test_a_clone_skips_them(victim, protocol, server, flags):
    offer_all(server)
    assert_warned(victim.succeeds("clone", *flags, server.url, OURS))
    assert_only_the_good_arrived(OURS)


@pytest.mark.parametrize("command", ["fetch --tags", "fetch origin +*:refs/all/*", "pull --tags"])
def test_a_fetch_skips_them(victim, server, command):
    offer(server, PACK, TIP)
    victim.succeeds("clone", server.url, OURS)
    offer_all(server)
    assert_warned(victim.succeeds("-C", OURS, *command.split()))
    assert_only_the_good_arrived(OURS)


@pytest.mark.parametrize("is_update", [False, True], ids=["new", "update"])
def test_a_mirror_skips_them(victim, server, is_update):
    mirror = ("mirror", f"{server.url}/app.git", "--into", OURS)
    if is_update:
        offer(server, PACK, TIP)
        victim.succeeds(*mirror)
    offer_all(server)
    assert_warned(victim.succeeds(*mirror))
    assert_only_the_good_arrived(next(OURS.glob("*/app.git")))


def test_ls_remote_skips_them(victim, protocol, server):
    offer_all(server)
    outcome = victim.succeeds("ls-remote", server.url)
    assert_warned(outcome)
    assert outcome.stdout.split()[1::2] == ["HEAD", "refs/heads/main", "refs/heads/z"]


@pytest.mark.parametrize("is_empty", [False, True], ids=["with commits", "unborn"])
@pytest.mark.parametrize(
    "target",
    ["refs/heads/../../../../outside/file", "config", "refs/heads/a\n[core]\rb"],
    ids=ascii,
)
def test_head_is_not_pointed_at_an_illegal_name(
    victim, protocol, server, upstream, target, is_empty
):
    def point(line):
        for word in (b"symref=HEAD:", b"symref-target:"):
            line = line.replace(word + b"refs/heads/main", word + target.encode())
        return line

    if not is_empty:
        upstream.commit({"file": "text\n"})
    server.use(quirks.on_refs(quirks.rewrite_lines(point)))
    victim.succeeds("clone", server.url_of(upstream), OURS)
    assert git("symbolic-ref", "HEAD", cwd=OURS) in ("refs/heads/main", "refs/heads/master")
    assert target not in git("config", "--local", "--list", cwd=OURS)

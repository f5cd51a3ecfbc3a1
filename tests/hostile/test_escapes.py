"""Whatever could steer a terminal is shown escaped, in messages and in names."""

import json

import pytest

from tests.hostile.serving import FILE, PACK, ROOT, TIP, assert_tree_is_refused, offer
from tests.hostile.victim import OURS
from tests.support import quirks
from tests.support.lfs import ATTRIBUTES, LfsServer
from tests.support.packs import PackBuilder, commit, serve_pack, tree

WORDS = "over \x1b[2J\x07\x9b2J\u202equota"
WORDS_SHOWN = r"over \x1b[2J\x07\x9b2J\u202equota"
# git forbids ESC in a ref name, but not its one-character form, nor a change of direction.
NAME = "a\x9b2J\u202eb"
NAME_SHOWN = r"a\x9b2J\u202eb"

ERR = quirks.rewrite_packets(lambda _: [f"ERR {WORDS}\n".encode()])
REFUSALS = {
    "in place of the refs": quirks.on_refs(ERR),
    "in place of the pack": quirks.on_pack(ERR),
    "on side-band 3": quirks.say(3, f"{WORDS}\n".encode()),
    "with a 404": quirks.reply(404, f"{WORDS}\n"),
}


def assert_harmless(outcome, shown=""):
    text = outcome.stdout + outcome.stderr
    assert shown in text
    assert [raw for raw in ("\x1b[2J", "\x07", "\x9b", "\u202e") if raw in text] == []


def offer_names(server, tip=TIP, pack=PACK):
    server.middleware[:] = [
        serve_pack(pack, {f"refs/heads/{NAME}": tip, f"refs/tags/t{NAME}": tip})
    ]


@pytest.mark.parametrize("refusal", REFUSALS)
def test_the_servers_own_words_in_an_error(victim, protocol, server, refusal):
    server.use(REFUSALS[refusal], serve_pack(PACK, {"refs/heads/main": TIP}))
    outcome = victim.is_refused("clone", "-q", server.url, OURS, saying=WORDS_SHOWN)
    assert_harmless(outcome)
    assert len(outcome.stderr.splitlines()) <= 2


@pytest.mark.parametrize("terminal", [False, True], ids=["in a log", "on a terminal"])
def test_the_servers_own_words_in_a_mirror_report(victim, server, terminal):
    server.use(REFUSALS["with a 404"])
    outcome = victim.run("mirror", f"{server.url}/app.git", "--into", OURS, terminal=terminal)
    assert outcome.code == 1
    assert_harmless(outcome, WORDS_SHOWN)


@pytest.mark.parametrize(
    ("flag", "terminal"), [("--progress", False), ("--progress", True), ("--verbose", False)]
)
def test_the_servers_progress(victim, server, flag, terminal):
    text = f"{WORDS}: 1%\r{WORDS}: done.\n".encode()
    server.use(quirks.say(2, text), serve_pack(PACK, {f"refs/heads/{NAME}": TIP}))
    outcome = victim.succeeds("clone", flag, server.url, OURS, terminal=terminal)
    assert_harmless(outcome, f"{WORDS_SHOWN}: done.")


def test_the_words_of_an_lfs_server(victim, server, upstream):
    server.use(lfs := LfsServer(server.url))
    lfs.rewrite_answer = lambda answer: answer | {"error": {"code": 404, "message": WORDS}}
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"content")})
    assert_harmless(victim.is_refused("clone", server.url_of(upstream), OURS, saying=WORDS_SHOWN))


def test_a_path_in_an_error(victim, server):
    assert_tree_is_refused(victim, server, "clone", [tree({f"{WORDS}/": FILE})], WORDS_SHOWN)


@pytest.mark.parametrize("terminal", [False, True], ids=["in a log", "on a terminal"])
def test_ref_names_in_the_reports_of_clone_fetch_and_pull(victim, server, terminal):
    offer_names(server)
    assert_harmless(victim.succeeds("clone", server.url, OURS, terminal=terminal))
    tip = commit(ROOT, TIP)
    server.middleware[:] = [serve_pack(PackBuilder().add(tip).build(), {f"refs/heads/{NAME}": tip})]
    for command, shown in (("fetch", NAME_SHOWN), ("pull", "")):
        assert_harmless(victim.succeeds("-C", OURS, command, terminal=terminal), shown)


@pytest.mark.parametrize(
    "command",
    ["ls-remote --symref {url}", "branch -a", "branch --show-current", "status", "show-ref"],
)
def test_ref_names_in_a_listing_on_a_terminal(victim, server, command):
    offer_names(server)
    victim.succeeds("clone", server.url, OURS)
    outcome = victim.succeeds("-C", OURS, *command.format(url=server.url).split(), terminal=True)
    assert_harmless(outcome, NAME_SHOWN)


def test_a_program_that_reads_a_listing_gets_the_true_name(victim, server):
    offer_names(server)
    assert f"\trefs/heads/{NAME}\n" in victim.succeeds("ls-remote", server.url).stdout


def test_ref_names_in_a_mirror_report(victim, server):
    mirror = ("mirror", f"{server.url}/app.git", "--into", OURS)
    offer(server, PACK, TIP, {f"refs/heads/{WORDS.replace(' ', '')}": TIP})
    assert_harmless(victim.succeeds(*mirror, terminal=True), WORDS_SHOWN.replace(" ", ""))
    offer_names(server)
    outcome = victim.succeeds(*mirror, "--json")
    assert_harmless(outcome)
    assert json.dumps(f"refs/heads/{NAME}") in outcome.stdout


@pytest.mark.parametrize("command", ["log", "ls-files", "ls-tree HEAD"])
def test_messages_and_file_names_on_a_terminal(victim, server, command):
    tip = commit(root := tree({WORDS: FILE}), message=WORDS)
    offer(server, PackBuilder().add(tip, root, FILE).build(), tip)
    victim.succeeds("clone", server.url, OURS)
    assert_harmless(victim.succeeds("-C", OURS, *command.split(), terminal=True), "quota")

"""No line break gets into the config or to a credential helper, where it would forge a setting."""

import pytest

from tests.hostile.serving import PACK, RECURSE, TIP, offer, submodule
from tests.hostile.victim import OURS, OUTSIDE
from tests.support import quirks
from tests.support.git import git
from tests.support.logins import script, with_login
from tests.support.packs import serve_pack

each_break = pytest.mark.parametrize("end", ["\n", "\r"], ids=ascii)
each_encoded_break = pytest.mark.parametrize("end", ["%0A", "%0d"])


def helper_flags(record):
    helper = script("helper", f"cat >'{record.absolute()}'")
    return "-c", f"credential.helper={helper}", "-c", "credential.useHttpPath=true"


@pytest.fixture
def with_helper(victim):
    """Flags for a helper that writes outside the destination if it is ever run."""
    return helper_flags(OUTSIDE / "told")


@each_break
def test_a_url_with_one_is_wrong_usage(victim, server, end):
    url = f"{server.url}/app.git{end}[core]"
    victim.is_refused("clone", url, OURS, code=2, saying="control character")
    victim.is_refused("ls-remote", url, code=2, saying="control character")
    victim.is_refused("mirror", url, "--into", OURS, code=2, saying="control character")
    assert server.requests == []


@each_break
@pytest.mark.parametrize("flag", ["--branch", "--origin"])
def test_a_clone_takes_no_name_with_one(victim, server, flag, end):
    name = f"a{end}b"
    offer(server, PACK, TIP, {f"refs/heads/{name}": TIP})
    outcome = victim.run("clone", flag, name, server.url, OURS)
    assert outcome.code in (1, 2)
    assert f"'a\\x{ord(end):02x}b'" in outcome.stderr.splitlines()[-1]
    assert not OURS.exists()


@each_break
def test_no_branch_is_made_with_one(victim, server, end):
    offer(server, PACK, TIP)
    victim.succeeds("clone", server.url, OURS)
    config, name = (OURS / ".git/config").read_bytes(), f"a{end}b"
    for command in (["checkout", "-b", name, "origin/main"], ["branch", name, "origin/main"]):
        victim.is_refused("-C", OURS, *command, code=2, saying=[f"a\\x{ord(end):02x}b", "name"])
    victim.is_refused("-C", OURS, "fetch", "origin", f"main:{name}", code=2, saying="refspec")
    assert (OURS / ".git/config").read_bytes() == config


def test_a_legal_branch_name_cannot_close_its_section(victim, server):
    name = 'a"]x=y;#'
    server.use(serve_pack(PACK, {f"refs/heads/{name}": TIP}))
    victim.succeeds("clone", server.url, OURS)
    assert git("config", "--get-regexp", "^branch", cwd=OURS).splitlines() == [
        f"branch.{name}.remote origin",
        f"branch.{name}.merge refs/heads/{name}",
    ]


@each_encoded_break
@pytest.mark.parametrize("place", ["user", "path"])
def test_an_encoded_one_never_reaches_a_helper(victim, server, with_helper, place, end):
    server.use(quirks.reply(401))
    text = f"a{end}host=forged"
    url = with_login(server.url, text) if place == "user" else f"{server.url}/{text}"
    victim.is_refused(*with_helper, "clone", url, OURS, code=2, saying="line break")


@each_encoded_break
def test_a_line_break_from_a_redirect_is_not_passed_on(victim, server, end):
    server.use(quirks.redirect("/old", f"{server.url}/a{end}host=forged"), quirks.reply(401))
    OURS.mkdir()
    flags = helper_flags(OURS / "told")
    victim.is_refused(*flags, "ls-remote", f"{server.url}/old", code=3, saying="credentials")
    assert (OURS / "told").read_text().splitlines()[2:] == ["path=old"]


@each_encoded_break
def test_a_line_break_from_a_submodule_is_not_passed_on(victim, server, upstream, with_helper, end):
    upstream.commit(submodule(TIP.id, url=with_login(server.url, f"a{end}host=forged") + "/lib"))
    server.use(quirks.when(lambda request: request.path.startswith("/lib"), quirks.reply(401)))
    clone = ("clone", RECURSE, server.url_of(upstream), OURS)
    victim.is_refused(*with_helper, *clone, code=2, saying=["submodule", "line break"])

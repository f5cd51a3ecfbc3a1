"""Which settings apply: by file, by variable, by URL and by owner."""

import os
from pathlib import Path

import pytest

import gitnet
from gitnet.config.urls import most_specific, rewrite_url
from gitnet.config.user_setup import UserSetup
from gitnet.transport.url import Url
from tests.support import cli
from tests.support.git import git
from tests.support.logins import home_file


def agent(name):
    return f"[http]\nuserAgent = {name}\n"


def test_each_scope_beats_the_ones_before_it(server, url):
    def assert_winner(name, *options):
        assert git(*options, "config", "http.userAgent") == name
        assert cli.gitnet(*options, "fetch", url).code == 0
        assert server.requests[-1].headers["user-agent"] == name

    git("init", "--template=")
    del os.environ["GIT_CONFIG_NOSYSTEM"]
    os.environ["GIT_CONFIG_SYSTEM"] = str(home_file("system", agent("system")))
    assert_winner("system")
    home_file(".config/git/config", agent("xdg"))
    assert_winner("xdg")
    home_file(".gitconfig", agent("global"))
    assert_winner("global")
    home_file("more/inner", agent("included"))
    home_file("more/outer", "[include]\npath = inner\n")
    home_file(".gitconfig", agent("global") + "[include]\npath = ~/more/outer\n")
    assert_winner("included")
    os.environ["GIT_CONFIG_GLOBAL"] = str(home_file("another", agent("another")))
    assert_winner("another")
    git("config", "http.userAgent", "repository")
    assert_winner("repository")
    os.environ |= {"GIT_CONFIG_KEY_0": "http.useragent", "GIT_CONFIG_VALUE_0": "variable"}
    os.environ["GIT_CONFIG_COUNT"] = "1"
    assert_winner("variable")
    assert_winner("a=b", "-c", "HTTP.userAgent=a=b")


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"GIT_CONFIG_COUNT": "many"}, "must be a number"),
        ({"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "a.b"}, "GIT_CONFIG_VALUE_0 is not set"),
        ({"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "a", "GIT_CONFIG_VALUE_0": ""}, "'a'"),
    ],
)
def test_a_bad_variable_is_named(variables, words):
    with pytest.raises(gitnet.ConfigError, match=words):
        UserSetup(variables).config()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(encoding):
    home_file(".gitconfig", "[a] # café\r\n\tk = v\r\n".encode(encoding))
    assert UserSetup.current().config().get("a.k") == "v"


def test_a_bad_line_is_named_by_file_and_number_but_not_quoted(url):
    path = home_file("included", '[http]\r\n\r\nextraHeader = "X-Key: hush\r\n')
    home_file(".gitconfig", "[include]\npath = included\n")
    outcome = cli.gitnet("ls-remote", url)
    cli.assert_failed(outcome, 1, f"line 3 in {path}")
    assert "hush" not in outcome.stderr


def test_a_conditional_include_applies_to_the_clone_that_is_being_made(server, url):
    home_file("job", agent("job"))
    home_file(".gitconfig", '[includeIf "gitdir:job/"]\npath = job\n')
    assert cli.gitnet("clone", "--no-checkout", url, "job/app").code == 0
    assert {request.headers["user-agent"] for request in server.requests} == {"job"}


def test_urls_are_rewritten_as_by_git():
    rules = {"https://a.test/": "git@a.test:", "https://b.test/": "git@a.test:team/", "x:": "y:"}
    rules |= {"y:": "z:", "https://late.test/": "z:"}
    home_file(".gitconfig", "".join(f'[url "{b}"]\ninsteadOf = {p}\n' for b, p in rules.items()))
    config = UserSetup.current().config()
    for url in ("git@a.test:app", "git@a.test:team/app", "GIT@a.test:app", "z:app", "https://c/"):
        assert rewrite_url(config, url) == git("ls-remote", "--get-url", url)


def test_a_clone_keeps_the_url_as_it_was_typed(server, sample):
    git("config", "--global", f"url.{server.url}/.insteadOf", "git@work.test:")
    assert cli.gitnet("clone", "--no-checkout", "git@work.test:sample.git").code == 0
    assert git("-C", "sample", "config", "remote.origin.url") == "git@work.test:sample.git"
    assert cli.gitnet("-C", "sample", "fetch").code == 0


PATTERNS = [
    *("https://a.test", "https://A.test:443/", "https://a.test:8443", "http://a.test", "a.test"),
    *("https://*.test", "https://*.a.test", "https://ann@a.test", "https://a.test/team"),
    *("https://a.test/team/", "https://a.test/te", "https://a.test/%74eam/app.git"),
    *("https://a.test/Team", "https://*.test/team/app.git", "https://[::1]", "https://a.test."),
]


@pytest.mark.parametrize(
    "url",
    [
        *("https://a.test", "https://a.test/team/app.git", "https://ann@a.test/teams"),
        *("https://ann@A.TEST:443/team/x", "https://a.test:8443/team", "http://a.test:80/team"),
        *("https://b.a.test/", "https://b.test/team/app.git", "https://[::1]/a", "http://b.test"),
    ],
)
def test_the_setting_for_a_url_is_the_one_that_git_chooses(url):
    # Each key is set for one pair of patterns, so that every pair is compared in both orders.
    sections = ["[http]", *(f'[http "{pattern}"]' for pattern in PATTERNS)]
    pairs = [(first, second) for first in sections for second in sections]
    lines = (f"{a}\nk{n} = first\n{b}\nk{n} = second\n" for n, (a, b) in enumerate(pairs))
    home_file(".gitconfig", "".join(lines))
    found = most_specific(UserSetup.current().config(), "http", Url.parse(url).subject)
    by_git = git("config", "--get-urlmatch", "http", url).splitlines()
    assert {str(one.key): one.value for _, one in found} == dict(map(str.split, by_git))


@pytest.mark.parametrize(
    "lines",
    [
        ["=X-A: 1", "=X-B:two words "],
        ["=X-A: 1", "=", "=X-B: 2"],
        ["=X-A: 1", "URL=X-B: 2", "=X-C: 3"],
        ["=X-A: 1", "URL=", "URL/sample.git=X-B: 2", "URL/other.git=X-C: 3"],
    ],
)
def test_extra_headers_are_the_ones_that_git_sends(server, url, lines):
    def last_sent():
        return {k: v.strip() for k, v in server.requests[-1].headers.items() if k[:2] == "x-"}

    for line in lines:
        scope, _, value = line.replace("URL", f".{server.url}").partition("=")
        git("config", "--global", "--add", f"http{scope}.extraHeader", value)
    git("ls-remote", url)
    by_git = last_sent()
    assert cli.gitnet("ls-remote", url).code == 0
    assert last_sent() == by_git != {}


@pytest.mark.parametrize("line", ["hush", "X Y: hush", "X: hush\nY: 2"])
def test_a_malformed_extra_header_is_refused_but_not_quoted(url, line):
    outcome = cli.gitnet("-c", f"http.extraHeader={line}", "ls-remote", url)
    cli.assert_failed(outcome, 1, "http.extraHeader")
    assert "hush" not in outcome.stderr


@pytest.mark.parametrize(
    ("values", "is_safe"),
    [
        ([], False),
        (["*"], True),
        (["HERE/app"], True),
        (["HERE/*"], True),
        (["HERE"], False),
        (["HERE/ap/*"], False),
        (["*", ""], False),
    ],
)
def test_another_users_repository_must_be_listed_as_safe(url, monkeypatch, values, is_safe):
    git("init", "--template=", "app")
    git("-C", "app", "config", "safe.directory", "*")  # It cannot vouch for itself.
    for value in values:
        git("config", "--global", "--add", "safe.directory", value.replace("HERE", os.getcwd()))
    monkeypatch.setattr(os, "geteuid", lambda: Path.home().stat().st_uid + 1)
    outcome = cli.gitnet("-C", "app", "fetch", url)
    assert (outcome.code, "safe.directory" in outcome.stderr) == (int(not is_safe), not is_safe)


async def test_a_clients_own_settings_beat_the_files(server, url):
    home_file(".gitconfig", agent("global"))
    async with gitnet.Client(config={"http.userAgent": "mine"}) as client:
        await client.ls_remote(url)
    assert server.requests[-1].headers["user-agent"] == "mine"


async def test_without_git_config_only_the_client_and_the_repository_count(server, url):
    os.environ["GIT_CONFIG_GLOBAL"] = str(home_file(".gitconfig", "[broken"))
    os.environ |= {"GIT_CONFIG_COUNT": "broken", "GIT_HTTP_USER_AGENT": "variable"}
    os.environ["http_proxy"] = "broken://"
    config = {"http.extraHeader": "X-Tenant: 7"}
    async with gitnet.Client(use_git_config=False, config=config) as client:
        await client.clone(url, "app", bare=True)
        with Path("app/config").open("a") as file:
            file.write(agent("repository"))
        await client.fetch("app")
    headers = server.requests[-1].headers
    assert (headers["user-agent"], headers["x-tenant"]) == ("repository", "7")

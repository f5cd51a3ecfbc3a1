import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.config.edit import with_setting
from gitnet.config.files import parse_settings
from gitnet.config.includes import Scope
from gitnet.config.user_setup import UserSetup
from gitnet.config.values import parse_bool, parse_int
from gitnet.errors import ConfigError
from tests.support.examples import scaled
from tests.support.git import git, run_git


def as_listing(found):
    return [str(key) if value is None else f"{key}\n{value}" for key, value, _ in found]


def listed(text):
    try:
        return as_listing(parse_settings(text, "a file"))
    except ConfigError:
        return None


def listed_by_git(text):
    done = run_git("config", "--file", "-", "--list", "-z", stdin=os.fsencode(text))
    return None if done.returncode else os.fsdecode(done.stdout).split("\0")[:-1]


TEXTS = [
    "",
    "[A]\nKey\nkey =\nkey = 1 # no\n",
    '[a "B.c\\"\\x"] k = v\n[a.B]k=1',
    '[a ""]\r\nk = a\\\r\n  b\r\n',
    '[a.B "C"]k',
    "[a] ; [b]\n[c][a]\n",
    "[a]k=1\n[b]k=2\n[a] # c\n",
    "[a]\nk = v\\",
    "[a]\nk = v\\\n",
    "[a]\nj = v\\\\",
]
BAD_TEXTS = ["[a", "[]", "[a b]", '[a "b" ]', "[a]1k=v", "[a]k_=v", "[a]k # c", "[a]\vk", "[a]\fk"]
BAD_TEXTS += ["[a]k=\\\r", '[a]k="v', "[a]k=\\x"]


def test_files_are_read_or_refused_as_by_git():
    texts = TEXTS + BAD_TEXTS
    assert {t: listed(t) for t in texts} == {t: listed_by_git(t) for t in texts}


@settings(max_examples=scaled(60))
@given(st.lists(st.sampled_from([*'an \t\r\n"\\#;=é\v', "\\\n", '""', "\r\n"]), max_size=8))
def test_any_value_is_read_or_refused_as_by_git(pieces):
    text = "[a]\nk =" + "".join(pieces)
    assert listed(text) == listed_by_git(text)


@settings(max_examples=scaled(30))
@given(st.text('a \t\r\n\b\v"\\#;é', max_size=6), st.text('aB. "\\]', max_size=4))
def test_git_reads_back_any_value_that_was_set(value, subsection):
    key = f"a.{subsection}.k"
    assert listed_by_git(with_setting("", key, value, "a file")) == [f"{key}\n{value}"]


@pytest.mark.parametrize("text", TEXTS)
def test_setting_a_key_leaves_all_others_as_git_read_them(text):
    before = listed_by_git(text)
    for key in ("a.k", "a.new", "z.k"):
        others = [row for row in before if row.partition("\n")[0] != key]
        edited = listed_by_git(with_setting(text, key, "set", "a file"))
        assert sorted(edited) == sorted([*others, f"{key}\nset"])


@pytest.mark.parametrize("add", [False, True])
@pytest.mark.parametrize("key", ["core.bare", "core.newKey", "remote.Up.url"])
def test_an_edit_writes_the_text_that_git_writes(key, add):
    text = "# mine\n[core]\n\tbare = false\n\tx = 1 ; why\n\n[user]\n\tname = Me\n"
    Path("config").write_text(text)
    git("config", "--file", "config", *["--add"] * add, key, "a #b")
    assert with_setting(text, key, "a #b", "a file", add=add) == Path("config").read_text()


def test_one_value_cannot_replace_several():
    with pytest.raises(ConfigError, match="several values"):
        with_setting("[a]\nk=1\nk=2\n", "a.k", "3", "a file")


@pytest.mark.parametrize(("kind", "parse"), [("bool", parse_bool), ("int", parse_int)])
def test_typed_values_are_read_as_by_git(kind, parse):
    values = ["", "On", "no", "0", "-2", "+3k", "1M", "1g", "1t", "k", "0x1F", "010", "08", " 1"]
    runs = {v: run_git("-c", f"a.k={v}", "config", f"--type={kind}", "a.k") for v in values}
    by_git = {value: done.stdout.decode().strip() or "none" for value, done in runs.items()}
    assert {value: str(parse(value)).lower() for value in values} == by_git


def test_includes_apply_where_they_do_in_git():
    git("init", "--template=", "-b", "topic/a")
    conditions = ["gitdir:work/", "gitdir:WORK/", "gitdir/i:WORK/", "gitdir:./", "gitdir:~/"]
    conditions += ["onbranch:topic/", "onbranch:topic", "hasconfig:remote.*.url:https://h/**"]
    text = '[remote "o"]url=https://h/a/b\n[include]path=absent\n'
    for number, condition in enumerate(conditions):
        Path.home().joinpath(f"{number}.inc").write_text(f"[a]k={condition}\n")
        text += f'[includeIf "{condition}"]path={number}.inc\n'
    Path.home().joinpath("global").write_text(text)
    os.environ["GIT_CONFIG_GLOBAL"] = str(Path.home() / "global")
    config = UserSetup.current().config(Scope(os.path.abspath(".git"), "topic/a"))
    assert config.get_all("a.k") == git("config", "--get-all", "a.k").splitlines()


def test_an_include_cycle_is_an_error():
    Path("loop").write_text("[include]path=loop\n")
    with pytest.raises(ConfigError, match="cycle"):
        UserSetup({"GIT_CONFIG_GLOBAL": "loop"}).config()


def test_settings_that_git_hands_to_an_alias_are_read():
    show = "alias.show-them=!printenv GIT_CONFIG_PARAMETERS"
    handed = git("-c", "a.k=it's!", "-c", "a.bare", "-c", "a.e=", "-c", show, "show-them")
    config = UserSetup({"GIT_CONFIG_PARAMETERS": handed}).config()
    assert as_listing(config.settings)[:3] == ["a.k\nit's!", "a.bare", "a.e\n"]

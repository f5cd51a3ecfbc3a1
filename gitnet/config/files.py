"""Finds and reads the config files that apply, with their includes."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from gitnet.config.edit import with_setting
from gitnet.config.syntax import parse_key, parse_statements
from gitnet.config.values import Config, Setting, parse_bool
from gitnet.config.wildmatch import compile_glob
from gitnet.errors import ConfigError, UsageError
from gitnet.text import as_utf8

_MAX_INCLUDE_DEPTH = 10
_COMMAND_LINE = "the command line"
_QUOTED = r"'((?:[^']|'\\[!']')*)'"


def read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(as_utf8(file.read()))
    except (FileNotFoundError, NotADirectoryError):
        return ""


def parse_settings(text: str, source: str) -> list[Setting]:
    if "\r" in text.rstrip() and "\n" not in text:
        raise ConfigError(f"the lines of {source} end in CR alone; save it with LF or CRLF")
    statements = parse_statements(text, source)
    return [Setting(found.key, found.value, source) for found in statements if found.key.name]


def read_settings(path: str) -> list[Setting]:
    return parse_settings(read_text(path), path)


def set_in_file(path: str, key: str, value: str, *, add: bool) -> None:
    """For a file outside any repository. It keeps its mode, and a link to it stays one."""
    path = os.path.realpath(path)
    mode = os.stat(path).st_mode if os.path.exists(path) else 0o666
    descriptor = os.open(path + ".lock", os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode & 0o777)
    try:
        with open(descriptor, "wb") as file:
            file.write(os.fsencode(with_setting(read_text(path), key, value, path, add=add)))
        os.replace(path + ".lock", path)
    except BaseException:
        os.unlink(path + ".lock")
        raise


@dataclass(frozen=True)
class Scope:
    """The repository that a configuration is for, which conditional includes ask about."""

    git_dir: str | None = None
    branch: str | None = None
    settings: Sequence[Setting] = ()


@dataclass(frozen=True, repr=False)
class UserSetup:
    """All that comes from outside a repository. The empty one reads nothing of the user's."""

    environ: Mapping[str, str] = field(default_factory=dict)
    overrides: Sequence[tuple[str, str | None]] = ()
    use_files: bool = False

    @classmethod
    def current(cls, overrides: Sequence[tuple[str, str | None]] = ()) -> "UserSetup":
        return cls(dict(os.environ), overrides, use_files=True)

    def flag(self, variable: str, default: bool = False) -> bool:
        return bool(parse_bool(self.environ[variable])) if variable in self.environ else default

    def home_file(self, name: str) -> str | None:
        return os.path.join(os.path.expanduser("~"), name) if self.use_files else None

    def xdg_file(self, name: str) -> str | None:
        base = self.environ.get("XDG_CONFIG_HOME") or self.home_file(".config")
        return os.path.join(base, "git", name) if base else None

    def global_files(self) -> list[str]:
        if "GIT_CONFIG_GLOBAL" in self.environ:
            return [self.environ["GIT_CONFIG_GLOBAL"]]
        return [path for path in (self.xdg_file("config"), self.home_file(".gitconfig")) if path]

    def config(self, scope: Scope | None = None) -> Config:
        scope = scope or Scope()
        settings = [*self._from_files, *scope.settings, *self._from_command]
        return Config(_Includes(scope, settings).expand(settings))

    @cached_property
    def _from_files(self) -> list[Setting]:
        paths = self.global_files()
        if self.use_files and not self.flag("GIT_CONFIG_NOSYSTEM"):
            paths.insert(0, self.environ.get("GIT_CONFIG_SYSTEM", "/etc/gitconfig"))
        return [
            setting for path in paths if os.access(path, os.R_OK) for setting in read_settings(path)
        ]

    @cached_property
    def _from_command(self) -> list[Setting]:
        try:
            inherited = [Setting(parse_key(k), v, "the environment") for k, v in self._inherited()]
        except UsageError as error:
            raise ConfigError(f"in GIT_CONFIG_*: {error}") from None
        return inherited + [Setting(parse_key(k), v, _COMMAND_LINE) for k, v in self.overrides]

    def _inherited(self) -> Iterator[tuple[str, str | None]]:
        count = self.environ.get("GIT_CONFIG_COUNT", "").strip() or "0"
        if not count.isdecimal():
            raise ConfigError(f"GIT_CONFIG_COUNT must be a number, not '{count}'")
        for number in range(int(count)):
            key, value = f"GIT_CONFIG_KEY_{number}", f"GIT_CONFIG_VALUE_{number}"
            for variable in (key, value):
                if variable not in self.environ:
                    raise ConfigError(f"GIT_CONFIG_COUNT is {count}, but {variable} is not set")
            yield self.environ[key], self.environ[value]
        # This is how `git -c` reaches its aliases and hooks.
        parameters = self.environ.get("GIT_CONFIG_PARAMETERS", "")
        for match in re.finditer(f"{_QUOTED}(?:=(?:{_QUOTED})?)?", parameters):
            key, given = (part and re.sub(r"'\\(.)'", r"\1", part) for part in match.groups())
            yield split_override(key) if given is None else (key, given)


def split_override(text: str) -> tuple[str, str | None]:
    """Split the argument of `-c`."""
    key, equals, value = text.partition("=")
    return key, value if equals else None


class _Includes:
    def __init__(self, scope: Scope, top_level: list[Setting]) -> None:
        self._scope = scope
        self._top_level = top_level

    def expand(self, settings: Sequence[Setting], depth: int = 0) -> Iterator[Setting]:
        for setting in settings:
            yield setting
            if setting.key.name != "path" or not setting.value or not self._applies(setting):
                continue
            if depth == _MAX_INCLUDE_DEPTH:
                raise ConfigError(f"includes nest too deep in {setting.source}; is there a cycle?")
            path = os.path.join(os.path.dirname(setting.source), os.path.expanduser(setting.value))
            yield from self.expand(read_settings(path), depth + 1)

    def _applies(self, setting: Setting) -> bool:
        section, condition, _ = setting.key
        if section != "includeif" or condition is None:
            return section == "include" and condition is None
        test, _, glob = condition.partition(":")
        glob += "**" if glob.endswith("/") else ""
        subjects: list[str] = []
        if test in ("gitdir", "gitdir/i") and self._scope.git_dir:
            glob = _anchor(glob, setting.source)
            subjects = [self._scope.git_dir, os.path.realpath(self._scope.git_dir)]
        elif test == "onbranch" and self._scope.branch:
            subjects = [self._scope.branch]
        elif test == "hasconfig" and glob.startswith("remote.*.url:"):
            glob = condition.split(":", 2)[2]
            subjects = self._remote_urls()
        pattern = compile_glob(os.fsencode(glob), ignore_case=test == "gitdir/i")
        return any(pattern.fullmatch(os.fsencode(subject)) for subject in subjects)

    def _remote_urls(self) -> list[str]:
        settings = _Includes(self._scope, []).expand(self._top_level)
        return [value or "" for key, value, _ in settings if key[::2] == ("remote", "url")]


def _anchor(glob: str, source: str) -> str:
    if glob.startswith("./"):
        return os.path.dirname(os.path.realpath(source)) + glob[1:]
    glob = os.path.expanduser(glob)
    return glob if os.path.isabs(glob) else "**/" + glob

"""The settings that come from outside a repository: files, the environment and `-c`."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property

from gitnet.config.files import read_settings
from gitnet.config.includes import Scope, with_includes
from gitnet.config.syntax import parse_key
from gitnet.config.values import Config, Setting, parse_bool
from gitnet.errors import ConfigError, UsageError
from gitnet.records import field, record

_COMMAND_LINE = "the command line"
_QUOTED = r"'((?:[^']|'\\[!']')*)'"


def _ignore(text: str) -> None:
    pass


@record(frozen=True, repr=False)
class UserSetup:
    """The user's environment and config files. `UserSetup()` reads none of them.

    `warn` receives warnings from synchronous code, and may be called from any thread.
    With `may_prompt`, a signing program may ask for a passphrase.
    """

    environ: Mapping[str, str] = field(default_factory=dict)
    overrides: Sequence[tuple[str, str | None]] = ()
    use_files: bool = False
    warn: Callable[[str], None] = field(default=_ignore, compare=False)
    may_prompt: bool = False

    @classmethod
    def current(
        cls, overrides: Sequence[tuple[str, str | None]] = (), warn: Callable[[str], None] = _ignore
    ) -> "UserSetup":
        return cls(dict(os.environ), overrides, use_files=True, warn=warn)

    @property
    def shows_warnings(self) -> bool:
        return self.warn is not _ignore

    def flag(self, variable: str, default: bool = False) -> bool:
        return bool(parse_bool(self.environ[variable])) if variable in self.environ else default

    def home_file(self, name: str) -> str | None:
        return os.path.join(os.path.expanduser("~"), name) if self.use_files else None

    def xdg_file(self, name: str) -> str | None:
        base = self.environ.get("XDG_CONFIG_HOME") or self.home_file(".config")
        return os.path.join(base, "git", name) if base else None

    def read_optional(self, path: str) -> bytes | None:
        """Read a user's attributes or ignore file. One that cannot be read gives a warning."""
        try:
            with open(path, "rb") as file:
                return file.read()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            self.warn(f"unable to access '{path}': {error.strerror}")
            return None

    def global_files(self) -> list[str]:
        if "GIT_CONFIG_GLOBAL" in self.environ:
            return [self.environ["GIT_CONFIG_GLOBAL"]]
        return [path for path in (self.xdg_file("config"), self.home_file(".gitconfig")) if path]

    def config(self, scope: Scope | None = None) -> Config:
        scope = scope or Scope()
        settings = [*self._from_files, *scope.settings, *self._from_command]
        return Config(with_includes(settings, scope))

    @cached_property
    def _from_files(self) -> list[Setting]:
        paths = self.global_files()
        if self.use_files and not self.flag("GIT_CONFIG_NOSYSTEM"):
            paths.insert(0, self.environ.get("GIT_CONFIG_SYSTEM", "/etc/gitconfig"))
        settings = []
        for path in filter(os.path.exists, paths):
            try:
                settings += read_settings(path)
            except PermissionError as error:
                self.warn(f"unable to access '{path}': {error.strerror}")
        return settings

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

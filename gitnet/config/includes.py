"""Follows `include` and `includeIf`. See "Includes" in git-config(1)."""

import os
from collections.abc import Iterator, Sequence

from gitnet.config.files import read_settings
from gitnet.config.values import Setting
from gitnet.config.wildmatch import compile_glob
from gitnet.errors import ConfigError
from gitnet.records import record

_MAX_INCLUDE_DEPTH = 10


@record(frozen=True)
class Scope:
    """The repository that a configuration is for, which conditional includes ask about."""

    git_dir: str | None = None
    branch: str | None = None
    settings: Sequence[Setting] = ()


def with_includes(settings: list[Setting], scope: Scope) -> Iterator[Setting]:
    """Yield the settings, with those of each included file right after its `path` setting."""
    return _Includes(scope, settings).expand(settings)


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

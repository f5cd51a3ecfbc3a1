"""The template of `--to`, from which each source gets the URL of its target."""

import re
from urllib.parse import quote

from gitnet.errors import UsageError
from gitnet.sanitize import without_credentials
from gitnet.transport.url import unescape

_PLACEHOLDER = re.compile(r"\{(name|path)\}")
# Up to the start of the path: in a URL, in `host:path`, and in a local path.
_BEFORE_PATH = re.compile(r"[^/]*://[^/]*/|[^/]*:(?!//)|[^:]*?/")
_UNSAFE_COMPONENT = re.compile(r"\A[. ]*\Z|\A[-~]|[/\\\x00-\x1f\x7f]|%(2[EeFf]|5[Cc])")


def check_template(template: object) -> None:
    """Raise unless the only braces are `{name}` and `{path}`, and those stand in the path."""
    if not isinstance(template, str) or not template.strip():
        raise UsageError("--to takes a URL, such as https://example.com/backup/{name}.git")
    shown = without_credentials(template)
    if re.search("[{}]", _PLACEHOLDER.sub("", shown)):
        raise UsageError(f"in '{shown}', only {{name}} and {{path}} can stand in braces")
    if re.match(r"(?i)\s*https?://[^?]*\?", shown):
        raise UsageError("--to takes no query").with_hint("give a token in GITNET_TO_TOKEN")
    start = _BEFORE_PATH.match(template)
    for found in _PLACEHOLDER.finditer(template):
        if not start or found.start() < start.end() or re.search("[?#]", template[: found.start()]):
            raise UsageError(f"in '{shown}', {found[0]} can stand only in the path")


def target_url(template: str, source_path: str) -> str:
    """Fill in the template. `source_path` is the path of the source's URL, still escaped."""
    path = source_path.strip("/").removesuffix("/.git").removesuffix(".git")
    components = [unescape(component) for component in path.split("/")]

    def fill(found: re.Match[str]) -> str:
        used = components if found[1] == "path" else components[-1:]
        for component in used:
            if _UNSAFE_COMPONENT.search(component):
                raise UsageError(f"'{component}' in a source's path cannot be part of a target's")
        text = "/".join(used)
        return quote(text, errors="surrogateescape") if "://" in template else text

    return _PLACEHOLDER.sub(fill, template.strip())

"""git's glob syntax, as in ignore rules, attributes, conditional includes and ref patterns.

A pattern becomes a regular expression. Patterns come from repositories, so the expression must
not backtrack without bound: what lies between two stars is matched at its first possible place,
atomically, which is always as good as any later one.
"""

import re
from functools import lru_cache

from gitnet.lazy_regex import lazy_regex

_CLASSES = {
    b"alnum": rb"a-zA-Z0-9",
    b"alpha": rb"a-zA-Z",
    b"blank": rb" \t",
    b"cntrl": rb"\x00-\x1f\x7f",
    b"digit": rb"0-9",
    b"graph": rb"!-~",
    b"lower": rb"a-z",
    b"print": rb" -~",
    b"punct": rb"!-/:-@\[-`{-~",
    b"space": rb" \t\n\r",
    b"upper": rb"A-Z",
    b"xdigit": rb"0-9a-fA-F",
}
_MEMBER = rb"(?>\[:([^\]]*):\]|(\\.|[^\\])(?:-(\\.|[^\]\\]))?)"
_TOKEN = lazy_regex(
    rb"(?P<stars>\*+)|\[(?P<negated>[!^])?+(?P<set>(?:%s)(?:(?!\])(?:%s))*+)\]|\\.|."
    % (_MEMBER, _MEMBER),
    re.DOTALL,
)
_NEVER = b"(?!)"


@lru_cache(maxsize=1024)
def compile_glob(
    glob: bytes, *, pathname: bool = True, ignore_case: bool = False
) -> re.Pattern[bytes]:
    """Use `fullmatch` on the result. With `pathname`, only `**` matches a slash."""
    any_character = rb"[^/]" if pathname else rb"."
    # Each span follows a `**/` (but the first), and is a list of the runs between its stars.
    spans = [[b""]]
    everything_below = False
    for token in _TOKEN.finditer(glob):
        start, end = token.span()
        if token["stars"]:
            deep = pathname and end - start > 1 and glob[start - 1 : start] in (b"", b"/")
            if deep and end == len(glob):
                everything_below = True
            elif deep and glob[end : end + 1] == b"/":
                spans.append([b""])
            elif deep and glob[end : end + 2] == rb"\/":
                spans.append([b"", b""])  # With its slash escaped, it is `**/*/`.
            else:
                spans[-1].append(b"")
        elif token[0] == b"/" and len(spans) > 1 and spans[-1] == [b""] and glob[start - 1] == 42:
            continue  # The slash of `**/` belongs to it.
        else:
            spans[-1][-1] += _one_character(token, any_character)
    pieces = [_join_runs(runs, any_character) for runs in spans]
    pieces[-1] += rb".*" if everything_below else b""
    middle = b"".join(rb"(?>(?:[^/]*/)*?%s)" % piece for piece in pieces[1:-1])
    last = rb"(?:[^/]*/)*?" + pieces[-1] if len(pieces) > 1 else b""
    return re.compile(pieces[0] + middle + last, re.DOTALL | (re.IGNORECASE * ignore_case))


def _join_runs(runs: list[bytes], any_character: bytes) -> bytes:
    middle = b"".join(rb"(?>%s*?%s)" % (any_character, run) for run in runs[1:-1])
    return runs[0] + middle + (any_character + b"*" + runs[-1] if len(runs) > 1 else b"")


def _one_character(token: re.Match[bytes], any_character: bytes) -> bytes:
    if token["set"]:
        members = _set_members(token["set"])
        if members is None:
            return _NEVER
        test = b"[%s]" % members if members else _NEVER
        return (b"(?!%s)%s" if token["negated"] else b"(?=%s)%s") % (test, any_character)
    if token[0] in (b"[", b"\\"):
        return _NEVER
    return any_character if token[0] == b"?" else re.escape(token[0][-1:])


def _set_members(members: bytes) -> bytes | None:
    translated = b""
    for name, low, high in re.findall(_MEMBER, members, re.DOTALL):
        if low:
            translated += rb"\x%02x-\x%02x" % (low[-1], max(low[-1], (high or low)[-1]))
        elif name in _CLASSES:
            translated += _CLASSES[name]
        else:
            return None
    return translated

"""Line endings and `ident`, against git's own conversions."""

from pathlib import Path

import pytest

from gitnet.objects.ids import SHA1
from gitnet.worktree.conversion import source_of
from gitnet.worktree.line_endings import text_stats, with_crlf, with_lf
from tests.support.git import git
from tests.worktree.files import write_files

CONTENTS = {
    "empty": b"",
    "lf": b"a\nb\n",
    "crlf": b"a\r\nb\r\n",
    "mixed": b"a\r\nb\nc",
    "lone-cr": b"a\rb\r\n\r",
    "nul": b"a\0\r\nb\n",
    "controls": b"\1\2a\r\n",
    "dos-eof": b"a\r\n\x1a",
    "ident": b"$Id$\n$Id: old $\n",
}
ATTRIBUTES = ["", "text", "-text", "text=auto", "eol=crlf", "text=auto eol=crlf", "eol=lf", "ident"]


@pytest.mark.parametrize("autocrlf", ["false", "true", "input"])
@pytest.mark.parametrize("attributes", ATTRIBUTES)
def test_both_directions_match_git(open_files, attributes, autocrlf):
    git("config", "core.autocrlf", autocrlf)
    write_files(CONTENTS | {".git/info/attributes": f"* {attributes}"})
    conversion = open_files().conversions.of(b"any")

    stored = [conversion.to_blob(source_of(data), len(data), tuple) for data in CONTENTS.values()]
    ids = [SHA1.id_of_stream("blob", size, chunks) for size, chunks in stored]
    assert ids == git("hash-object", *CONTENTS).split()

    raw_ids = git("hash-object", "-w", "--no-filters", *CONTENTS).split()
    blobs = dict(zip(CONTENTS, raw_ids, strict=True))
    entries = "".join(f"100644 {oid}\t{name}\n" for name, oid in blobs.items())
    git("update-index", "--index-info", stdin=entries.encode())
    git("checkout-index", "--all", "--prefix=out/")
    for name, oid in blobs.items():
        written = b"".join(conversion.to_file(source_of(CONTENTS[name]), oid))
        assert written == Path("out", name).read_bytes(), name


@pytest.mark.parametrize("name", CONTENTS)
def test_chunk_boundaries_do_not_change_the_result(name):
    data = CONTENTS[name]
    chunks = [bytes([byte]) for byte in data]
    assert text_stats(chunks) == text_stats([data])
    assert b"".join(with_lf(chunks)) == data.replace(b"\r\n", b"\n")
    assert b"".join(with_crlf(chunks)) == b"".join(with_crlf([data]))


def test_text_auto_keeps_the_crlf_of_a_file_that_was_staged_with_it(open_files):
    write_files({".gitattributes": "* text=auto"})
    conversion = open_files().conversions.of(b"a")
    _, chunks = conversion.to_blob(source_of(b"new\r\n"), 5, source_of(b"old\r\n"))
    assert b"".join(chunks) == b"new\r\n"

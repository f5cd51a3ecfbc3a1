"""`gitnet mktag`: check and write a tag."""

import argparse
import sys

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.errors import CorruptData
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.links import tag_target
from gitnet.objects.refnames import TAGS, is_under_refs
from gitnet.objects.typed import Tag

_REST = lazy_regex(rb"\n.*\ntag .+\ntagger [^<>\n]* <[^<>\n]*> (?:0|[1-9]\d*) [+-]\d{4}\n(?:\n|\Z)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It reads the tag from stdin."


def run(args: argparse.Namespace) -> None:
    git_dir, data = current_git_dir(args), sys.stdin.buffer.read()
    target, object_type = tag_target(data, git_dir.format.size)
    if not _REST.match(data, data.index(b"\n")) or not is_under_refs(TAGS + Tag.parse(data).name):
        raise CorruptData("a tag needs a valid tag line and a valid tagger line, and no other")
    if git_dir.objects.type_of(target) != object_type:
        raise CorruptData(f"the object {target} is not a {object_type}")
    write_lines([git_dir.objects.write("tag", data)])

"""`ls-refs`, the command that lists refs in version 2. See gitprotocol-v2(5).

> command=ls-refs
> 0001
> peel                      also say what each annotated tag points at
> symrefs                   and what each symbolic ref names
> ref-prefix refs/heads/    a hint: the server may list more
> 0000
< <id> HEAD symref-target:refs/heads/main
< <id> refs/tags/v1 peeled:<id>
< 0000
"""

from collections.abc import Iterable

from gitnet.limits import Limits, check_limit
from gitnet.objects.ids import ObjectFormat
from gitnet.protocol.advertisement import RefListing, RemoteRef, checked_id, ref_lines
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import Parser, unexpected


def ls_refs_request(capabilities: Capabilities, prefixes: Iterable[str]) -> bytes:
    """Encode a request for the refs that start with one of `prefixes`, or for all."""
    arguments = ["peel", "symrefs"]
    if capabilities.supports("unborn", "ls-refs"):
        arguments.append("unborn")
    return capabilities.command("ls-refs", [*arguments, *(f"ref-prefix {p}" for p in prefixes)])


def parse_ls_refs(object_format: ObjectFormat, limits: Limits) -> Parser[RefListing]:
    """Parse the response, up to its flush."""
    refs: list[RemoteRef] = []
    unborn, most = None, limits.max_refs + 1  # One line may be an unborn HEAD.
    for line in (yield from ref_lines((yield), limits, most, most)):
        fields = line.split(" ")
        if len(fields) < 2:
            raise unexpected(line, "an object id and a ref name")
        peeled = target = None
        for attribute in fields[2:]:
            name, _, value = attribute.partition(":")
            if name == "peeled":
                peeled = checked_id(value, object_format)
            elif name == "symref-target":
                target = value
        if fields[0] != "unborn":
            refs.append(RemoteRef(fields[1], checked_id(fields[0], object_format), peeled, target))
        elif fields[1] == "HEAD":
            unborn = target
    check_limit(limits, "max_refs", len(refs))
    return RefListing(refs, unborn)

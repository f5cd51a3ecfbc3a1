"""The transcripts of docs/protocol.md are the fixtures, and gitnet still sends what they show."""

import ast
import re
from pathlib import Path

import fixtures
import gitnet
from tests.examples.pages import PAGES, TRANSCRIPTS
from tests.support import wire
from tests.support.messages import Response

GET = "> GET /tiny.git/info/refs?service=git-upload-pack"
POST = "> POST /tiny.git/git-upload-pack"
ROUND_TRIPS = [*fixtures.exchange("v2-clone"), *fixtures.exchange("v2-fetch")]


def as_shown(packet):
    if isinstance(packet, int):
        return f"{packet:04x}"
    length = f"{len(packet) + 4:04x}"
    if wire.is_pack_packet(packet):
        return length + r"\1" + packet[1:5].decode() + "..."
    return length + re.sub(r"([0-9a-f]{7})[0-9a-f]{33}", r"\1...", packet.decode().rstrip("\n"))


def transcript(round_trips):
    lines = []
    for request, response in round_trips:
        lines.append(POST if request else GET)
        lines += [f"> {as_shown(packet)}" for packet in wire.decode(request)]
        lines += [f"< {as_shown(packet)}" for packet in wire.decode(response)]
    return lines


def without_version(body):
    return [
        re.sub(rb"agent=gitnet/\S+", b"agent=gitnet", packet)
        if isinstance(packet, bytes)
        else packet
        for packet in wire.decode(body)
    ]


def test_the_transcripts_are_the_recorded_clone_and_fetch():
    text = "".join(block.text for block in TRANSCRIPTS)
    shown = [re.sub(r" +# .*", "", line) for line in text.splitlines()]
    assert shown == transcript(ROUND_TRIPS + fixtures.exchange("v0-fetch")[1:])


async def test_a_clone_and_a_fetch_send_the_recorded_requests(server):
    responses = iter(response for _, response in ROUND_TRIPS)

    def replay(request, _forward):
        headers = wire.ADVERTISEMENT if request.is_discovery else wire.RESULT
        return Response(200, headers, next(responses))

    server.use(replay)
    (await gitnet.clone(f"{server.url}/tiny.git", "app")).close()
    assert Path("app/README").read_text().endswith("second\n")
    result = await gitnet.fetch("app")
    assert [(update.name, update.new[:7]) for update in result.updates] == [
        ("refs/remotes/origin/main", "71e0470")
    ]
    for sent, (recorded, _) in zip(server.requests, ROUND_TRIPS, strict=True):
        target = f"{sent.path}?{sent.query}".rstrip("?")
        assert f"> {sent.method} {target}" == (POST if recorded else GET)
        assert sent.is_v2
        assert without_version(sent.body) == without_version(recorded)


def defines(path, dotted_name):
    scope = ast.parse(path.read_text("utf-8"))
    for name in dotted_name.split("."):
        scope = next((node for node in scope.body if getattr(node, "name", None) == name), None)
        if scope is None:
            return False
    return True


def test_each_linked_function_is_in_the_file_that_it_links_to():
    links = [
        (page.parent / path, name)
        for page in PAGES
        for name, path in re.findall(
            r"\[`([\w.]+)`\]\((\.\./gitnet/[\w/]+\.py)\)", page.read_text("utf-8")
        )
    ]
    assert links
    assert [f"{path.name}: {name}" for path, name in links if not defines(path, name)] == []

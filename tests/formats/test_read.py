import gzip
from contextlib import suppress
from random import Random

import pytest

from tests.support import ROOT
from wakeplan.errors import InputError
from wakeplan.formats import limits
from wakeplan.formats.read import read_network, read_plan

SAMPLES = {
    name: (ROOT / "tests/fixtures" / name).read_text("utf-8")
    for name in ("network-1.json", "plan-1.json", "trace.k7", "disc.csc")
} | {"links": "src,dst,prr\nKüche,007,0.5\n007,gw,1\n", "bare": "1 2 0.5\n2 3 1\n3 1 0.25\n"}
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "utf-32-be", "cp1252")


def reader_of(name):
    return read_plan if name.startswith("plan") else read_network


@pytest.mark.parametrize("name", SAMPLES)
def test_encodings_line_ends_and_gzip_change_nothing(read, name):
    text, reader = SAMPLES[name], reader_of(name)
    saved = [text.replace("UTF-8", encoding).encode(encoding) for encoding in ENCODINGS]
    saved += ["\n" + text.replace("\n", end) for end in ("\r\n", "\r")]
    saved += [gzip.compress(text.encode("utf-16"))]
    clean = read(text, reader)
    assert [read(content, reader) for content in saved] == [clean] * len(saved)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_a_result_or_an_input_error(read, name):
    random, outcomes = Random(1), 0
    for _ in range(150):
        data = bytearray(SAMPLES[name].encode())
        start = random.randrange(len(data))
        junk = random.choice([b"", b'"', b",", b"\n", b"-", b"\xff", b"e999", b"#", b"<", b"null"])
        data[start : start + random.choice([0, 1, 5, 10_000])] = junk
        with suppress(InputError):
            read(bytes(data), reader_of(name))
            outcomes += 1
    assert 0 < outcomes < 150


@pytest.mark.parametrize("name", ["network-1.json", "plan-1.json", "disc.csc"])
def test_a_cut_anywhere_is_refused(refusal, name):
    text = SAMPLES[name].rstrip()
    for end in range(60, len(text), 13):
        assert "cut off" in refusal(text[:end], reader=reader_of(name)), text[:end]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b" \n", "the file is empty"),
        (gzip.compress(b"a,b,1\n" * 50)[:-9], "gzip data is cut off"),
        (gzip.compress(b"a,b,1\n")[:-8] + bytes(8), "gzip data is damaged"),
        (gzip.compress(bytes(2**20)) * 2000, "unpacks to more than"),
        ("a,b,1\n".encode("utf-16")[:-1], "cut off inside a character"),
        (b"a,b,1\n" + bytes(500), "line 2: holds a NUL byte"),
        (b"a,\xfc,1\n" + "ü,a,1\n".encode(), "line 1: not valid UTF-8"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (b'<?xml version="1.0" encoding="none"?>', "unknown encoding 'none'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "sparse", "wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_network(tmp_path / "sparse")


def test_missing_file_and_unknown_gateway(tmp_path, refusal):
    with pytest.raises(InputError, match="absent: cannot read: No such file"):
        read_network(tmp_path / "absent")
    assert "gateway '7' is not a node" in refusal(SAMPLES["links"], gateways=["7"])


@pytest.mark.parametrize(
    ("name", "gateway", "count", "unreachable"),
    [
        ("grenoble.k7.gz", "0", 50, set()),
        ("peach_1.k7.gz", "5", 16, set()),
        ("sics.csc", "1", 25, set()),
        ("intel-lab-links.txt", "1", 55, {"0", "5"}),
    ],
)
def test_measured_meshes(measured, name, gateway, count, unreachable):
    network = read_network(measured(name), gateways=[gateway])
    assert len(network.nodes) == count
    assert set(network.nodes) - network.reachable_from(gateway) == unreachable

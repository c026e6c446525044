from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.adapters.contiki_samples import decoded, decoded_however_split
from wakeplan_adapters.contiki.lines import END, LineCodec, LineReader, slip_frame


class Echo(LineCodec):
    def line(self, now_s, text):
        return [text]

    def frame(self, payload):
        return [payload]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"a\nb\r\nc\rd", ["a", "b", "c", "d"]),
        (b"\xef\xbb\xbf\x1b[1;32m[INFO] up\x1b[0m\n\n", ["[INFO] up"]),
        (bytes.fromhex("c00d68690ac0"), ["hi"]),
        (bytes.fromhex("c001dbdcdbdd02c0"), [bytes.fromhex("01c0db02")]),
        (bytes.fromhex("c001dbdedbdfdb41c0c0c0"), [b"\x01\x11\x13A"]),
        (b"\xc0?P\xc0bare\n\xc0\x01\xc0", [b"?P", "bare", b"\x01"]),
        (b"a\nhal\xc0\x01\xc0f\n", ["a", b"\x01", "half"]),
        (b"tail of a frame\xc0\xc0\rhi\n\xc0", ["hi"]),
        (b"\xff\x00\na stray\xc0 mark\nkept\n", ["a stray mark", "kept"]),
        (b"x" * 1025 + b"\nshort\n", ["short"]),
        (b"[2026-03-01 09:15:02] a\n[2026-03-01T09:15:02.250] b\n[09:15:03] \n", ["a", "b"]),
        (b"\x1b[2m[09:15:02.250] \x1b[0m[INFO] at [09:15:02]\n", ["[INFO] at [09:15:02]"]),
    ],
    ids=range(12),
)
def test_lines_and_frames_however_split(data, expected):
    assert decoded_however_split(Echo, data) == expected


def test_a_binary_frame_that_begins_like_a_text_line_is_one_frame():
    packet = b"\x60\x0a\x00\x00\x00\x10\x11\x40\nlooks like a line\n\xc0"
    assert decoded_however_split(Echo, END + slip_frame(packet) + b"next\n") == [packet, "next"]


def test_text_after_a_stray_mark_comes_when_the_port_goes_quiet():
    codec = Echo()
    assert codec.feed(0.0, b"\xc0one\n") + codec.tick(0.1) == []
    assert codec.tick(1.0) + codec.feed(2.0, b"two\n") == ["one", "two"]


def test_a_frame_of_2000_bytes_is_dropped_and_an_endless_line_is_counted_once():
    assert decoded(Echo(), END + b"\x01" * 2000 + END + b"\rhi\n" + END) == ["hi"]
    counters = Counter()
    reader = LineReader(counters)
    assert not [item for _ in range(500) for item in reader.feed(b"x" * 4096)]
    assert list(reader.feed(b"\nok\n")) == ["ok"]
    assert counters == {"dropped_long_lines": 1, "lines": 1}


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.binary(max_size=6) | st.sampled_from([END, b"\n", b"\r", b"\xdb", b"x" * 700])),
    st.lists(st.integers(0, 3000)),
)
def test_noise_reads_the_same_however_split_and_is_recovered_from(parts, cuts):
    data = b"".join(parts) + b"\n\xc0\xc0\r\nwell\n\xc0"
    whole = decoded(Echo(), data)
    assert whole[-1] == "well"
    assert decoded(Echo(), data, cuts) == whole

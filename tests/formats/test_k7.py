import pytest

from tests.support import ROOT
from wakeplan.errors import InputError
from wakeplan.formats.k7_rows import k7_rows

TRACE = (ROOT / "tests/fixtures/trace.k7").read_text()
TOP = "".join(TRACE.splitlines(keepends=True)[:2])


def test_a_link_is_the_mean_by_channel_with_0_for_an_unheard_one(read):
    assert read(TRACE).prr == pytest.approx(
        {
            ("0", "1"): ((1.0 + 0.8) / 2 + 0.6) / 2,
            ("1", "0"): (0.9 + 0.7) / 2,
            ("1", "10"): 0.5 / 2,
            ("10", "1"): 0.4 / 2,
            ("10", "0"): 0.2 / 2,
            ("0", "10"): 0.2 / 2,
        }
    )


def test_one_channel(read, refusal):
    assert read(TRACE, channel=12).prr == {("0", "1"): 0.6, ("1", "0"): 0.7}
    assert refusal(TRACE, channel=13).endswith("it has 11, 12")
    assert "--channel is for K7" in refusal("a,b,1\n", channel=11)


def test_gaps_self_links_and_numbers_with_a_point(read, caplog):
    rows = ",1.0,2,11.0,,0.5,\n,2,2,12,,1,\n,1,,11,,1,\n,1,2,11,,,\n,007,2,,,0.75,\n"
    assert read(TOP + rows).prr == {
        ("1", "2"): 0.25,
        ("2", "1"): 0.25,
        ("007", "2"): 0.75,
        ("2", "007"): 0.75,
    }
    assert "line 5: skipped a row that lacks src, dst or pdr, and 1 more" in caplog.text


@pytest.mark.parametrize(
    "stamp",
    [
        "1970-01-02T00:00:01.0",
        "1970-01-02 00:00:01",
        "1970-01-02T00:00:01Z",
        "1970-01-02T01:00:01+01:00",
        "1970-01-02_00.00.01",
        "1970/01/02 00:00:01",
    ],
)
def test_rows_tell_their_time(stamp):
    [row] = k7_rows(f"{TOP}{stamp},1,2,11,-70,0.5,100\n")
    assert (row.time_s, row.src, row.dst, row.channel, row.pdr) == (86_401, "1", "2", 11, 0.5)


def test_an_ambiguous_date_is_not_guessed():
    [row] = k7_rows(f"{TOP}01/02/2018 10:00,1,2,11,-70,0.5,100\n")
    with pytest.raises(InputError, match="line 3: datetime '01/02/2018 10:00'"):
        _ = row.time_s


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (TRACE[:-6], "line 10: 6 cells where the header has 7; the row is cut off"),
        (TRACE.replace("0.4,", "nan,"), "line 6: pdr 'nan' is not a finite number"),
        (TRACE.replace("0.4,", "40,"), "line 6: pdr '40' is not from 0 to 1"),
        (TOP, "no row"),
        (TOP[:-30], "line 2: expected the K7 header"),
    ],
    ids=["cut", "nan", "percent", "no rows", "no header"],
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)

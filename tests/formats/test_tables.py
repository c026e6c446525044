import pytest

from wakeplan.formats import limits

ROWS = "007,gw,0.9\ngw,007,0.573\nKüche,007,1\n"
CLEAN = "src,dst,prr\n" + ROWS
PRR = {("007", "gw"): 0.9, ("gw", "007"): 0.573, ("Küche", "007"): 1, ("007", "Küche"): 1}


@pytest.mark.parametrize(
    "top", ["", "src,dst,prr\n", "Links, from site B\n\nSource ID,To,PDR [-]\n"]
)
@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", "|"])
def test_separators_headers_and_titles(read, top, separator):
    assert read((top + ROWS).replace(",", separator)).prr == PRR


@pytest.mark.parametrize(
    "content",
    [
        ROWS.replace(",", "   "),
        ROWS.replace(",", " ").replace(".", ","),
        ROWS.replace(",", ";").replace(".", ","),
        "# sender receiver prr\n" + ROWS.replace(",", " "),
        "Links from A to B\n" + ROWS.replace(",", " "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "von,nach,Güte\n" + ROWS,
        CLEAN.replace("\n", ",\n,,,\n"),
        CLEAN + '# a "remark\n' + CLEAN,
        CLEAN.replace("ü", "u\u0308"),
        CLEAN + "gw,gw,0\n",
        CLEAN.rstrip(),
        'prr,rssi,dst,src\n"0,9",-1,gw,007\n"0,573",,007,gw\n1,-3,007,Küche\n',
        "src,dst,prr (%)\n007,gw,90\ngw,007,57.3\nKüche,007,100\n",
        "007,gw,90%\ngw,007,57.3 %\nKüche,007,100%\n",
    ],
)
def test_tables_as_people_save_them(read, content):
    network = read(content)
    assert (list(network.nodes), network.prr) == (["007", "Küche", "gw"], PRR)


def test_row_order_does_not_matter_and_ids_count_upward(read):
    rows = ["n10 n2\n", "n2 n1\n", "#3 n1\n"]
    one, other = read("".join(rows)), read("".join(reversed(rows)))
    assert list(one.nodes) == list(other.nodes) == ["#3", "n1", "n2", "n10"]
    assert list(one.prr.items()) == list(other.prr.items())


@pytest.mark.parametrize(("two_way_pairs", "reverse"), [(4, 0.5), (5, None)])
def test_a_survey_of_both_directions_means_0_by_a_missing_one(read, two_way_pairs, reverse):
    rows = "".join(f"gw,{i},1\n{i},gw,1\n" for i in range(two_way_pairs))
    assert read(rows + "a,gw,0.5\n").prr.get(("gw", "a")) == reverse


def test_a_row_with_no_value_and_a_lookalike_are_pointed_out(read, caplog):
    network = read(ROWS.replace(",", " ") + " GW 007 \n")
    assert network.prr == PRR and "GW" in network.nodes
    assert "line 4: skipped a row with no delivery ratio" in caplog.text
    assert "'GW' and 'gw' look alike" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN + "a,b,NaN\n", "line 5: prr 'NaN' is not a finite number"),
        (CLEAN + "a,b,90\n", "line 5: prr '90' is not from 0 to 1; for percentages"),
        (CLEAN + "a,b,0,9\n", "line 5: 4 cells, not 3"),
        (CLEAN + "007,gw,0.8\n", "line 5: the link from '007' to 'gw' is listed twice"),
        (CLEAN + "a,b", "line 5: the file is cut off"),
        (CLEAN + "a,b,0.", "line 5: the file is cut off"),
        (CLEAN + ",b,1\n", "line 5: an id is empty"),
        ("007,gw,high\n" + ROWS, "line 1: prr 'high'"),
        ("src,dst,etx\na,b,1\n", "line 1: no column holds the delivery ratio"),
        ("src,dst,prr,PRR\na,b,1,0\n", "line 1: two columns are called 'prr'"),
        ("dst,prr\na,1\n", "line 1: the header has no column src"),
        ("1 0.5 0.25\n2 0.75 0.5\n", "give --range"),
        ("1 20 30\n2 25 30\n", "give --range"),
        ("hello\n", "starts no known format"),
    ],
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        "b 0 0\na 3 4\nc 3 9.5\n",
        "Y (m);Node ID;X (m)\n0;b;0\n4;a;3\n9,500;c;3\n",
        "id x [m] y [m]\nb 0 0\na 3 4\nc 3 9,5\n",
    ],
)
def test_positions_link_within_range(read, content):
    network = read(content, radio_range=5)
    assert [(n.id, n.x, n.y) for n in network.nodes.values()] == [
        ("b", 0, 0),
        ("a", 3, 4),
        ("c", 3, 9.5),
    ]
    assert network.prr == {("a", "b"): 1, ("b", "a"): 1}


def test_positions_may_carry_node_fields(read):
    network = read("id,x,y,Gateway,Energy (J)\ng,0,0,yes,\na,1,0,no,50\n", radio_range=1)
    assert (network.gateways, network.nodes["a"].energy_j) == (("g",), 50)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id,x,y\na,0,0\na,1,1\n", "line 3: node 'a' is listed twice"),
        ("id,x,y\na,inf,0\n", "line 2: x 'inf' is not a finite number"),
        ("id,x,y\na,1e300,0\n", "node 'a' lies past"),
        ("id,x,y\na,1,1\nTotal,1,1\n", "line 3: 'Total' is a row of totals"),
        ("id\tx\ty\na\t1,200\t0.5\n", "line 2: '1,200' may be thousands or a fraction"),
        ("id;x;y\na;1.200;0,5\n", "line 2: '1.200' may be thousands or a fraction"),
        (
            "id,x,y,energy (mAh)\na,0,0,2200\n",
            "line 1: 'energy (mAh)' is not in the unit of energy_j",
        ),
        (CLEAN, "has no x and y"),
    ],
)
def test_refusals_of_positions(refusal, content, expected):
    assert expected in refusal(content, radio_range=5)


def test_a_range_that_gives_too_many_links_is_refused(refusal):
    crowd = "".join(f"{i} {i % 50} {i // 50}\n" for i in range(2500))
    assert refusal(crowd, radio_range=1e308).endswith("more links than the limit of 5,000,000")


def test_too_many_nodes_are_refused(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NODES", 2)
    assert refusal(CLEAN) == "line 4: more nodes than the limit of 2"

import re

import networkx as nx
import pytest

from tests.support import ROOT

DISC = (ROOT / "tests/fixtures/disc.csc").read_text("utf-8")
EDGE = "<edge><source>1</source><dest>Radio<radio>2</radio><ratio>0.7</ratio></dest></edge>"
DIRECTED = DISC.replace("UDGM", "DirectedGraphMedium" + EDGE)


def test_the_unit_disc_fades_with_distance_in_three_dimensions(read):
    half_way, rim = 0.9 * (1 - 0.25 * 0.4), 0.9 * 0.6
    expected = {("1", "2"): half_way, ("2", "1"): half_way, ("2", "3"): rim, ("3", "2"): rim}
    assert read(DISC).prr == pytest.approx(expected)
    assert set(read(DISC, radio_range=30).prr) == {("1", "2"), ("2", "1")}


def test_newer_files_keep_motes_in_their_type(read):
    newer = re.sub("<x>(.*)</x><y>(.*)</y><z>(.*)</z>", r'<pos x="\1" y="\2" z="\3"/>', DISC)
    newer = newer.replace("</radiomedium>", "</radiomedium><motetype>")
    assert read(newer.replace("</simulation>", "</motetype></simulation>")) == read(DISC)


def test_a_directed_edge_has_no_implied_reverse(read):
    network = read(DIRECTED)
    assert (list(network.nodes), network.prr) == (["1", "2", "3"], {("1", "2"): 0.7})


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_graphml_from_networkx(read, kind):
    graph = kind()
    graph.add_node("gw", gateway=True, x=1, y=2.5)
    graph.add_node("007", x=0.5, can_relay=False, label="hall")
    graph.add_edge("007", "gw", prr=0.5)
    graph.add_edge("b", "gw", prr=1)
    network = read("\n".join(nx.generate_graphml(graph)))
    assert [(n.id, n.x, n.mains, n.can_relay) for n in network.nodes.values()] == [
        ("gw", 1, True, True),
        ("007", 0.5, False, False),
        ("b", None, False, True),
    ]
    assert network.prr == {("007", "gw"): 0.5, ("gw", "007"): 0.5, ("b", "gw"): 1, ("gw", "b"): 1}


def graphml(keys, edge):
    return f'<graphml>{keys}<graph><node id="a"/><node id="b"/>{edge}</graph></graphml>'


def test_graphml_defaults_and_unused_weights(read, caplog):
    edge = '<edge source="a" target="b"/>'
    key = '<key id="k" for="edge" attr.name="{}"><default>0.5</default></key>'
    assert read(graphml(key.format("PRR"), edge)).prr["b", "a"] == 0.5
    assert read(graphml(key.format("weight"), edge)).prr["b", "a"] == 1
    assert "'weight' is unused" in caplog.text


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (DISC[:400], "the XML is cut off"),
        (DISC.replace("UDGM", "MRM"), "give --range"),
        (DISC.replace("<id>2", "<id>1"), "<mote> number 2: node '1' is listed twice"),
        (DIRECTED.replace("0.7", "NaN"), "<edge> number 1: ratio 'NaN'"),
        (graphml("", '<edge source="a" target="c"/>'), "<edge> number 1: 'c' is not a node"),
        ('<!DOCTYPE graphml [<!ENTITY a "b">]><graphml>&a;</graphml>', "declares entities"),
        ("<graphml>" + "<a>" * 1000, "nested deeper"),
        ("<html><body/></html>", "neither Cooja nor GraphML"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)

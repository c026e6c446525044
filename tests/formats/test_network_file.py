import json
from dataclasses import fields
from math import inf

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ROOT
from wakeplan.formats.network_file import network_from_dict, network_to_dict
from wakeplan.formats.read import read_network
from wakeplan.model.network import Network, Node, Radio
from wakeplan.model.profiles import PROFILES

FIXTURE = ROOT / "tests/fixtures/network-1.json"


def test_version_1_opens_whole():
    network = read_network(FIXTURE)
    assert network.profile == "cc2650"
    assert network.radio == Radio(
        tries=3,
        hop_time_s=0.03,
        tick_s=0.125,
        min_interval_s=0.25,
        max_interval_s=inf,
        strobe_power_w=0.001,
        min_link_success=0.2,
    )
    node, shared = PROFILES["cc2650"].node, {"energy_j": 10000, "rate_hz": 0.01}
    assert list(network.nodes.values()) == [
        node("gw", gateway=True, mains=True, deadline_s=20, **shared),
        node("roof", gateway=True, mains=False, **shared),
        Node(
            id="007",
            x=3.5,
            y=-1,
            energy_j=500,
            wake_cost_j=0.002,
            base_power_w=1e-5,
            tx_cost_j=3e-4,
            rx_cost_j=4e-4,
            rate_hz=0.5,
            max_wake_power_w=0.004,
            deadline_s=10,
            can_relay=False,
            pinned_parent="gw",
            covers=("door", "12"),
            sense_cost_j=0.1,
            round_cost_j=0.2,
        ),
        node("7", mains=True, **shared),
        node("Küche", **shared),
    ]
    assert network.prr == {
        ("007", "gw"): 0.9,
        ("gw", "007"): 0.9,
        ("7", "gw"): 1,
        ("gw", "7"): 1,
        ("Küche", "7"): 0.8,
        ("7", "Küche"): 0.7,
        ("roof", "Küche"): 0.6,
    }


def test_every_field_is_written():
    data = network_to_dict(read_network(FIXTURE))
    assert list(data["nodes"][0]) == [field.name for field in fields(Node)]
    assert list(data["radio"]) == [field.name for field in fields(Radio)]
    assert data["radio"]["max_interval_s"] is data["nodes"][0]["max_wake_power_w"] is None


@st.composite
def networks(draw):
    profile = draw(st.sampled_from(list(PROFILES.values())))
    ids = draw(st.lists(st.text(min_size=1, max_size=5), min_size=2, max_size=5, unique=True))
    choices = st.fixed_dictionaries(
        {},
        optional={
            "gateway": st.booleans(),
            "mains": st.booleans(),
            "energy_j": st.floats(0, 1e9),
            "max_wake_power_w": st.floats(1e-9),
            "pinned_parent": st.text(min_size=1, max_size=2),
        },
    )
    nodes = {name: profile.node(name, **draw(choices)) for name in ids}
    pairs = st.sampled_from([(a, b) for a in ids for b in ids if a != b])
    prr = draw(st.dictionaries(pairs, st.floats(0, 1, exclude_min=True)))
    return Network(profile.radio, nodes, prr, profile.name)


@given(networks())
def test_any_network_round_trips_in_order(network):
    text = json.dumps(network_to_dict(network), allow_nan=False)
    again = network_from_dict(json.loads(text))
    assert again == network
    assert (list(again.nodes), list(again.prr)) == (list(network.nodes), list(network.prr))


def test_given_gateways_and_profile_replace_the_files():
    network = read_network(FIXTURE, gateways=["roof", "007"], profile="ideal")
    assert network.gateways == ("roof", "007")
    assert (network.nodes["roof"].mains, network.nodes["007"].mains) == (False, True)
    assert (network.nodes["7"].wake_cost_j, network.nodes["007"].wake_cost_j) == (1, 0.002)


def test_whole_numbers_may_have_a_point(read):
    network = read('{"radio": {"tries": 3.0}, "nodes": [{"id": 7.0}]}')
    assert (repr(network.radio.tries), list(network.nodes)) == ("3", ["7"])


def test_a_pin_to_no_node_is_pointed_out(read, caplog):
    read('{"nodes": [{"id": "a", "pinned_parent": "b"}]}')
    assert "node 'a': pinned_parent 'b' is not in the network" in caplog.text


def with_links(links):
    return f'{{"nodes": [{{"id": "a"}}, {{"id": "b"}}], "links": [{links}]}}'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            '{"nodes": [{"id": "a", "energy": 1}]}',
            "nodes[0]: unknown key 'energy'; did you mean 'energy_j'?",
        ),
        ('{"nodes": [], "lnks": []}', "did you mean 'links'?"),
        (
            '{"nodes": [], "radio": {"Tries": 1}}',
            "radio: unknown key 'Tries'; did you mean 'tries'?",
        ),
        ('{"nodes": [], "radio": {"tries": 1.5}}', "radio.tries: expected a whole number, not 1.5"),
        ('{"nodes": [], "radio": {"min_interval_s": 99}}', "min_interval_s 99 is above"),
        (
            '{"nodes": [], "defaults": {"energy_j": -1}}',
            "defaults.energy_j: expected a number >= 0",
        ),
        ('{"nodes": [{"id": "a", "x": 1e999}]}', "nodes[0].x: expected a finite number"),
        ('{"nodes": [{"id": 7}, {"id": "7"}]}', "nodes[1]: id '7' is already that of nodes[0]"),
        ('{"nodes": [{"id": "a", "x": 1, "x": 2}]}', "starts with 'id': 'a' has the key 'x' twice"),
        ('{"nodes": [{"id": true}]}', "nodes[0].id: expected an id, not true"),
        ('{"nodes": [{"id": "\\ud800"}]}', "not valid Unicode"),
        ('{"nodes": [{"\\ud800": 1}]}', "not valid Unicode"),
        ('{"nodes": [{}]}', "nodes[0]: the key 'id' is missing"),
        ('{"nodes": []}', "lists no nodes"),
        ('{"nodes": [], "profile": "telos"}', "unknown profile 'telos'"),
        ('{"format": "wakeplan-network/2"}', "not 'wakeplan-network/2'"),
        ('// mine\n{"nodes": []}', "line 1, column 1: JSON allows no comments"),
        ('{"nodes": [1,]}', "no comma before a closing bracket"),
        pytest.param('{"nodes": ' + "[" * 100_000, "nested too deeply", id="deep"),
        pytest.param('{"nodes": ' + "9" * 9000 + "}", "thousands of digits", id="long"),
        (with_links('{"src": "a", "dst": "b", "prr": NaN}'), "links[0].prr: expected a finite"),
        (with_links('{"src": "a", "dst": "b", "prr": 90}'), "<= 1.0, not 90"),
        (with_links('{"src": "a", "dst": "c"}'), "links[0]: 'c' is not in nodes"),
        (with_links('{"src": "a", "dst": "b"}, {"src": "a", "dst": "b"}'), "listed as links[0]"),
    ],
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)

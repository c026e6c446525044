import json

import pytest

from tests.formats.zigbee_samples import FAILURE, HUB, LAMP, PLUG, REPLY, SHED, link, sample_map
from wakeplan.formats.zigbee_map import parse_map

PRR = {(HUB, PLUG): 1.0, (PLUG, HUB): 1.0, (PLUG, SHED): 0.75, (SHED, PLUG): 0.75}


def with_links(*links):
    value = sample_map()
    value["links"] += links
    return value


def test_the_target_of_a_link_is_the_one_that_hears():
    devices = parse_map(json.loads(REPLY)).devices
    tables = {address: device.heard for address, device in devices.items()}
    assert tables == {HUB: {PLUG: 180}, PLUG: {SHED: 95}, SHED: {}, LAMP: {}}
    assert [address for address, device in devices.items() if device.answered] == [HUB, PLUG]
    assert [device.parent for device in devices.values()] == [None, None, PLUG, None]


@pytest.mark.parametrize(
    "content",
    [
        REPLY,
        REPLY.encode("utf-16"),
        f"home/my mesh/bridge/response/networkmap {REPLY}\n",
        json.dumps(json.loads(REPLY)["data"]),
        json.dumps(sample_map(), indent=2),
        REPLY.replace('"lqi":', '"unknown":'),
        REPLY.replace('"linkquality":', '"unknown":'),
        REPLY.replace("124b", "124B", 3),
    ],
    ids=["reply", "utf-16", "topic", "data", "bare", "no lqi", "no linkquality", "capitals"],
)
def test_a_saved_map_is_a_network(read, content, caplog):
    network = read(content)
    assert network.gateways == (HUB,)
    assert network.prr == PRR
    roles = {node.id: (node.mains, node.can_relay) for node in network.nodes.values()}
    assert roles == dict.fromkeys((HUB, PLUG, LAMP), (True, True)) | {SHED: (False, False)}
    assert f"{LAMP} did not answer" in caplog.text


@pytest.mark.parametrize("placeholder", ["0x" + "0" * 16, "0x" + "f" * 16, "0x" + "F" * 16])
def test_placeholders_and_unlisted_devices_never_become_nodes(read, placeholder, caplog):
    value = with_links(link(placeholder, HUB, 200), link("0x00124b00000000aa", HUB, 200))
    value["nodes"].append({"ieeeAddr": placeholder, "type": "Router"})
    network = read(json.dumps(value))
    assert (list(network.nodes), network.prr) == ([HUB, PLUG, SHED, LAMP], PRR)
    assert "unlisted device or no LQI: 2" in caplog.text


def test_an_end_device_keeps_its_link_where_nearly_all_others_are_listed_both_ways(read):
    value, routers = sample_map(), [f"0x00124b000000010{number}" for number in range(6)]
    value["nodes"] += [{"ieeeAddr": router, "type": "Router"} for router in routers]
    value["links"] += [link(a, b, 70 if a < b else 45) for a in routers for b in routers if a != b]
    prr = read(json.dumps(value)).prr
    assert prr[PLUG, SHED] == 0.75
    assert (prr[routers[0], routers[1]], prr[routers[1], routers[0]]) == (0.5, 0.25)


def test_old_entries_give_way_to_better_ones():
    value = with_links(link(SHED, PLUG, 10, relationship=1), link(SHED, HUB, 40, relationship=1))
    devices = parse_map(value).devices
    assert (devices[PLUG].heard[SHED], devices[SHED].parent) == (95, PLUG)


def test_neighbours_tell_what_an_unknown_device_is(read):
    value = with_links(link(LAMP, HUB, 99, deviceType=1), link(SHED, HUB, 99, rxOnWhenIdle=1))
    value["nodes"][3]["type"] = "Unknown"
    nodes = read(json.dumps(value)).nodes
    assert nodes[LAMP].can_relay
    assert (nodes[SHED].mains, nodes[SHED].can_relay) == (True, False)


def test_a_device_that_stays_unknown_is_a_leaf_with_a_warning(read, caplog):
    value = sample_map()
    value["nodes"][3]["type"] = "Unknown"
    assert not read(json.dumps(value)).nodes[LAMP].can_relay
    assert f"{LAMP}: of no known type" in caplog.text


def test_a_map_with_no_links_gets_a_warning(read, caplog):
    assert len(read(json.dumps(sample_map() | {"links": []})).nodes) == 4
    assert "scan most likely failed" in caplog.text


def test_a_network_file_may_use_the_same_words_as_ids(read):
    nodes = [{"id": word} for word in ("ieeeAddr", "status", "data", '"ieeeAddr":')]
    assert len(read(json.dumps({"nodes": nodes})).nodes) == 4


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (json.dumps(FAILURE), "a scan that failed: 'Timed out'"),
        ('{"status":"ok","data":{"type":"graphviz","value":"digraph"}}', 'ask for "type": "raw"'),
        (REPLY[:-40], "cut off"),
        (REPLY.replace('"lqi":95', '"lqi":950'), "data.value.links[1].lqi: expected a number <="),
        (REPLY.replace(LAMP, "lamp"), "nodes[3]: 'lamp' is not an IEEE address"),
        (REPLY.replace(LAMP, HUB), f"nodes[3]: {HUB} is listed twice"),
    ],
    ids=["failure", "graphviz", "cut", "lqi", "address", "twice"],
)
def test_a_bad_map_is_refused_with_its_cause(refusal, content, complaint):
    assert complaint in refusal(content)

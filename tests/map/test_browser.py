"""The live map in headless Chromium, served by a real daemon."""

import dataclasses
import gzip
import json
import signal
from collections import Counter
from http.client import HTTPConnection
from itertools import combinations, pairwise
from math import dist
from time import monotonic
from urllib.parse import urlencode

import pytest
from msgspec.structs import replace
from selenium.webdriver import Keys

from tests.control.harness import DIAMOND, Harness
from tests.map.browser import chromium
from tests.service.rig import PATIENCE_S, Daemon, links_reports, wait_for
from tests.support import make_network
from wakeplan.bus.client import MeshClient, call
from wakeplan.bus.messages import AdapterReport, AppliedReport, EnergyReport, EventReport
from wakeplan.control.causes import Cause
from wakeplan.formats.read import read_network
from wakeplan.model.layouts import random_field
from wakeplan.service.live_map import mesh_page
from wakeplan.service.status import Status
from wakeplan_nodes.fleet import Fleet

MARKUP = "<img src=x onerror=alert(1)>"
ODD_NAMES = [MARKUP, "__proto__", "a&id=b#c+d %2F/é", "x" * 128]
PHONE = (390, 844)
LEVELS = {"relay": 0.9, "spare": 0.7, MARKUP: 0.001, "far": 0.5}


@pytest.fixture(scope="module")
def browser(system_tool):
    programs = system_tool("chromium", "chromium"), system_tool("chromedriver", "chromium-driver")
    with chromium(*programs) as opened:
        yield opened


def tell(daemon, reports):
    with MeshClient(daemon.endpoints) as client:
        before = daemon.status()["bus"]["reports"]
        for report in reports:
            client.send(report)
        wait_for(lambda: daemon.status()["bus"]["reports"] >= before + len(reports))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Nodes that only report: odd names, a late one, one out of reach, and unlike batteries."""
    links = [("gw", "relay"), ("gw", "spare"), ("spare", "kept"), ("gw", "faint", 0.2)]
    links += [("relay", "far", 0.35), ("relay", "both"), ("spare", "both", 0.9)]
    links += [("relay", name) for name in ODD_NAMES]
    reports = links_reports(make_network(links))
    reports += [EnergyReport(node=node, level=level) for node, level in LEVELS.items()]
    with Daemon(tmp_path_factory.mktemp("site"), "--deadline=0.5") as daemon:
        tell(daemon, [*reports, AdapterReport(name=MARKUP, healthy=False)])
        wait_for(lambda: daemon.status()["routed"] == 9)
        yield daemon


@pytest.fixture
def page(browser, site):
    browser.open(site.endpoints.http)
    wait_for(browser.states)
    yield browser
    assert browser.errors() == []


def test_names_stay_text_wherever_they_are_shown(page, site):
    assert page.states().keys() == {node["id"] for node in site.status()["nodes"]}
    assert set(ODD_NAMES) <= set(page.each("#table td.name"))
    assert page.each("#next-battery .node") == [MARKUP]
    assert f"The adapter {MARKUP} says that it is not healthy." in page.each("#cautions li")
    for name in ODD_NAMES:
        page.pick(name)
        assert page.each(".budget tbody th") == ["relay", "gw"]
    page.pick(MARKUP)
    assert "<img src…alert(1)>" in page.each(".labels text")
    assert page.each("img") == []


def test_a_picked_node_shows_its_route_budget_and_backups(page, site):
    page.pick("both")
    interval_s = next(n["interval_s"] for n in site.status()["nodes"] if n["id"] == "relay")
    assert "Advised route relay → gw" in page.text("#details")
    assert page.text(".budget tbody tr:first-child") == (
        f"relay {interval_s:.3g} s 100% {interval_s + 0.02:.3g} s"
    )
    assert "99% arrive within 0.5 s Deadline 0.5 s To spare 0 s" in page.text(".budget")
    assert page.text(".backups").startswith("Backups: spare (link 81%")
    assert len(page.each("#drawing .link.way")) == len(page.each("#drawing .link.backup")) == 1
    assert page.each(".causes li") == []
    page.click(".backups .node")
    page.wait_for_text("#details h2", "spare")
    page.click("[data-unpick]")
    wait_for(lambda: not page.text("#details"))


def test_trouble_is_seen_at_once_and_explained(page):
    assert "8 of 10 motes would be in time 1 unreachable, 1 late" in page.text("#alarms")
    assert "Schedules are only advice to 10 motes" in page.text("#cautions")
    assert page.each("#trouble .node") == ["faint", "far"]
    page.pick("far")
    assert "The worst link, from far to relay, is counted on for 12%" in page.text(".causes")
    assert "Late by" in page.text(".budget")
    page.pick("faint")
    assert "Its best link, to gw, carries 4% of tries" in page.text(".causes")


def test_no_name_is_blank_or_passes_for_another(page):
    kept = ["a b", "שלום 12", "👩\u200d🔧", "می\u200cرود"]
    spelt = {"  ": "␣␣", "a  b ": "a␣␣b␣", "\u202eevil": r"\u{202e}evil", "a\nb": r"a\u{a}b"}
    spelt |= {"\u200b": r"\u{200b}", "a\u200db": r"a\u{200d}b", "a\xa0b": r"a\u{a0}b"}
    shown = page.driver.execute_script(
        """const { nodeButton } = await import("./map/dom.js");
        return arguments[0].map((id) => nodeButton(id).textContent)""",
        [*kept, *spelt],
    )
    assert shown == [*kept, *spelt.values()]


def told(page, mesh, **options):
    """The alarms card's tone, and the text of the cards and cautions, for a mesh in memory."""
    status = Status(
        snapshot=mesh.controller.snapshot(mesh.now_s),
        options=dataclasses.replace(mesh.settings.options, **options),
        reports={},
        rejected={},
        planner_ready=True,
        planner_restarts=0,
    )
    tone, text = page.driver.execute_script(
        """const { summary } = await import("./map/summary.js");
        const { cautions } = await import("./map/cautions.js");
        const mesh = JSON.parse(arguments[0]);
        const parts = [...summary(mesh), ...cautions(mesh)];
        return [parts[0].classList[1], parts.map((part) => part.textContent).join(" ")]""",
        mesh_page(status, mesh.controller.markers(mesh.now_s)).body.decode(),
    )
    return tone, " ".join(text.split())


def test_the_cards_claim_no_more_than_is_known(page):
    def check(tone, *phrases, **options):
        found_tone, text = told(page, mesh, **options)
        assert (found_tone, [p for p in phrases if p not in text]) == (tone, []), text

    mesh = Harness(make_network(DIAMOND))
    mesh.energy("a", level=0.01)
    check("plain", "0 of 1 mote in time", "a at 1%")
    mesh = Harness(make_network(DIAMOND)).start()
    mesh.tell(AdapterReport(name="old", healthy=False, retired=True))
    check("good", "4 of 4 motes in time")
    check("plain", "Alarms within 5 s", "The settings now ask for 1 s", deadline_s=1.0)
    mesh.tell(EventReport(**mesh.head("d"), delay_s=50))
    check("plain", "1 of 1 alarm since the daemon started came late")
    mesh.restart()
    mesh.wait(1)
    check("plain", "4 motes not heard since the daemon started")
    mesh.run(5, silent={"gw"})
    check("bad", "0 of 4 motes in time", "1 dead gateway, 4 on a broken route")
    mesh.restart(keep_state=False, observe_only=True)
    mesh.start()
    check("plain", "4 of 4 motes would be in time", "only observes")


def test_it_can_be_worked_by_keys_and_the_back_button(page):
    def find(selector):
        return page.driver.find_element("css selector", selector)

    find("#table .node[data-pick=far]").send_keys(Keys.ENTER)
    page.wait_for_text("#details", "Late by")
    page.driver.switch_to.active_element.send_keys(Keys.ESCAPE)
    wait_for(lambda: page.each(":focus", "e.dataset.pick") == ["far"])
    page.driver.back()
    page.wait_for_text("#details h2", "far")
    whole = page.places()
    find("#zoom-in").send_keys(Keys.ENTER)
    wait_for(lambda: page.places() != whole)
    x, _ = page.places()["gw"]
    find("#drawing").send_keys(Keys.ARROW_RIGHT)
    wait_for(lambda: page.places()["gw"][0] < x)


@pytest.mark.parametrize(
    ("extra", "moved"),
    [([[0, 0]], 1), ([[0, 0], [1e300, 5]], 2), ([[4e5 + 300, 5e6]], 0), ([[0, 0]] * 9, 0)],
    ids=["no fix", "two wild", "an outpost", "a second site"],
)
def test_a_wild_position_does_not_shrink_the_rest(page, extra, moved):
    grid = [[4e5 + 10 * column, 5e6 + 10 * row] for column in range(5) for row in range(5)]
    drawn = page.driver.execute_script(
        """const { positionLayout } = await import("./map/layout.js");
        const nodes = arguments[0].map((position, index) => ({ id: String(index), position }));
        const { points } = positionLayout(nodes);
        return nodes.map((node) => points.get(node.id))""",
        grid + extra,
    )
    assert drawn[:25] == [[x, -y] for x, y in grid]
    assert sum(dist(point, drawn[0]) < 100 for point in drawn[25:]) == moved


def test_every_cause_has_a_sentence(page):
    examples = {str: "n", float: 0.5, int: 3, bool: True, str | None: "n", tuple[str, ...]: ["n"]}
    causes = [
        {"kind": kind.__struct_config__.tag}
        | {name: examples[annotation] for name, annotation in kind.__annotations__.items()}
        for kind in Cause.__subclasses__()
    ]
    sentences = page.driver.execute_script(
        """const { explained } = await import("./map/causes.js");
        return arguments[0].map((c) => explained(c, {last_heard_s: 0}, {time_s: 9}).textContent)""",
        causes,
    )
    assert len(set(sentences)) == len(causes) > 10
    assert not [s for s in sentences if any(odd in s for odd in ("undefined", "NaN", "null"))]


def test_the_table_sorts_and_finds(page, site):
    nodes = site.status()["nodes"]
    lifetimes_s = {n["id"]: n["lifetime_s"] for n in nodes if n["lifetime_s"] is not None}

    def shown_s():
        return [lifetimes_s[name] for name in page.each("#table td.name")[: len(lifetimes_s)]]

    assert shown_s() == sorted(lifetimes_s.values())
    page.click("[data-sort=lifetime]")
    assert shown_s() == sorted(lifetimes_s.values(), reverse=True)
    page.click("[data-sort=level]")
    assert page.each("#table td.name")[:4] == sorted(LEVELS, key=LEVELS.get)
    page.driver.find_element("id", "filter").send_keys("FA")
    assert page.each("#table td.name") == ["far", "faint"]


def test_no_meaning_rests_on_hue(page):
    outlines = dict(page.each("[data-node]", "[e.classList[1], e.getAttribute('d')]"))
    assert len(set(outlines.values())) == len(outlines) == 4
    dashes = page.each("#legend .link", "getComputedStyle(e).strokeDasharray")
    assert len(set(dashes)) == len(dashes) == 5
    fills = page.each("#legend p:nth-child(2) .shape", "getComputedStyle(e).fill")[:5]
    greys = [
        sum(w * int(c) for w, c in zip((0.3, 0.59, 0.11), fill[4:-1].split(","), strict=True))
        for fill in fills
    ]
    assert min(after - before for before, after in pairwise(greys)) > 35


def test_on_a_phone_it_fits_and_takes_taps_and_pinches(browser, site):
    browser.open(site.endpoints.http, size=PHONE, phone=True)
    before = wait_for(browser.places)
    assert browser.each("html", "e.scrollWidth") == [PHONE[0]]
    x, y = before["gw"]
    browser.touch(*([(x + side * gap, y) for gap in (10, 20, 30, 40)] for side in (-1, 1)))
    span_px = dist(before["gw"], before["relay"])
    wait_for(lambda: dist(*map(browser.places().get, ("gw", "relay"))) > 2 * span_px)
    browser.click("#zoom-fit")
    wait_for(lambda: dist(*map(browser.places().get, ("gw", "relay"))) < 1.1 * span_px)
    browser.touch([browser.places()["x" * 128]])
    browser.wait_for_text("#details", "Planned route")
    assert browser.each("html", "e.scrollWidth") == [PHONE[0]]
    (sheet_top,) = browser.each("#details", "e.getBoundingClientRect().top")
    assert all(0 < y < sheet_top for _, y in browser.places().values())


def test_on_a_phone_on_its_side_the_details_lie_beside_the_map(browser, site):
    browser.open(site.endpoints.http, "node=far", size=PHONE[::-1], phone=True)
    browser.wait_for_text("#details", "Planned route")
    (sheet_left,) = browser.each("#details", "e.getBoundingClientRect().left")
    wait_for(lambda: all(0 < x < sheet_left for x, _ in browser.places().values()))
    assert browser.each("html", "e.scrollWidth") == [PHONE[1]]


def test_a_link_to_a_node_that_is_gone_says_so(browser, site):
    browser.open(site.endpoints.http, urlencode({"node": "<b>gone</b>", "shade": "constructor"}))
    browser.wait_for_text("#details", "The daemon knows no node of this name.")
    assert browser.each("#details h2") == ["<b>gone</b>"]
    assert site.fetch("/map/node?id=gone")[0] == site.fetch("/map/node")[0] == 404


def test_it_shows_a_rollout_says_when_the_daemon_is_lost_and_recovers(browser, tmp_path):
    reports = links_reports(make_network([("gw", "a"), ("a", "b")]))
    with Daemon(tmp_path) as daemon:
        browser.open(daemon.endpoints.http)
        browser.wait_for_text("#alarms", "No mote heard yet")
        tell(daemon, [replace(report, version=0) for report in reports])
        browser.wait_for_text("#rollout", "3 nodes to go")
        assert "2 not yet on a planned route" in browser.text("#alarms")
        browser.pick("a")
        assert "Route in use gw" in browser.text("#details")
        assert "runs none; has not confirmed version 1" in browser.text("#details")
        tell(daemon, [AppliedReport(node=node, version=1) for node in ("gw", "a")])
        browser.wait_for_text("#rollout", "1 node to go")
        assert browser.each("#drawing .ring.waiting", "e.getAttribute('d')")[0].count("M") == 1
        call(daemon.endpoints, "pause", timeout_s=PATIENCE_S)
        browser.wait_for_text("#cautions", "The daemon is paused")
        assert browser.errors() == []
        daemon.stop(signal.SIGKILL)
        browser.wait_for_text("#lost", "Lost the daemon: it does not answer. This is the mesh as")
        assert len(browser.states()) == 3
    with daemon:
        wait_for(lambda: not browser.text("#lost"))
        assert browser.driver.title == "wakeplan"


def test_it_follows_the_death_of_a_relay_in_the_grenoble_mesh(browser, measured, tmp_path):
    network = read_network(measured("grenoble.k7.gz"), gateways=["0"])
    flags = "--gateway=0", "--deadline=30", "--sim-time"
    with Daemon(tmp_path, *flags) as daemon, MeshClient(daemon.endpoints) as client:
        fleet = Fleet(network, client, deadline_s=30, speed=7200, seed=0, report_period_s=3600)

        def run_until(condition):
            until_s = monotonic() + PATIENCE_S
            while not condition():
                assert monotonic() < until_s, browser.text("#summary")
                pause_s = monotonic() + 0.3
                fleet.run(lambda: monotonic() > pause_s)  # noqa: B023

        def parents():
            return {n["id"]: n["parent"] for n in daemon.status()["nodes"] if n["routed"]}

        browser.open(daemon.endpoints.http, motion=True)
        browser.driver.execute_script("window.neverReloaded = true")
        run_until(lambda: Counter(browser.states().values())["served"] >= 46 and parents())
        assert browser.states().keys() <= network.nodes.keys()
        assert browser.each("#layout", "e.value") == ["tree"]
        before = parents()
        ((relay, _),) = Counter(p for p in before.values() if p != "0").most_common(1)
        child = next(node for node, parent in before.items() if parent == relay)
        browser.driver.execute_script("location.hash = arguments[0]", f"node={child}")
        fleet.mesh.kill_at(relay, fleet.mesh.agenda.now_s)

        def has_new_route():
            hops = browser.each(".budget tbody th")
            return hops and relay not in hops and browser.states()[child] == "served"

        run_until(lambda: browser.states()[relay] == "dead" and has_new_route())
        assert relay in browser.each("#trouble .node")
        assert browser.driver.execute_script("return window.neverReloaded")
        assert browser.errors() == []


def test_a_thousand_nodes_are_drawn_apart_and_each_can_be_found(browser, tmp_path):
    network = random_field(1000, 8, seed=0)
    reports = [
        replace(report, x=network.nodes[report.node].x, y=network.nodes[report.node].y)
        for report in links_reports(network)
    ]
    with Daemon(tmp_path, "--deadline=30") as daemon:
        tell(daemon, reports)
        wait_for(lambda: daemon.status()["routed"] == 999)
        browser.open(daemon.endpoints.http)
        places = wait_for(browser.places)
        for axis, coordinate in enumerate((lambda n: n.x, lambda n: -n.y)):
            last = max(network.nodes.values(), key=coordinate).id
            assert places[last][axis] == max(place[axis] for place in places.values())

        browser.driver.execute_script("location.hash = 'layout=tree'")
        wait_for(lambda: browser.places() != places)
        places = browser.places()
        assert len(places) == 1000
        assert min(dist(a, b) for a, b in combinations(places.values(), 2)) > 2
        browser.driver.find_element("id", "filter").send_keys("777")
        browser.click("#table .node")
        browser.wait_for_text("#details", "Planned route")
        # Nodes that give a version take schedules, so a rollout to all of them begins.
        tell(daemon, [AppliedReport(node=node, version=0) for node in network.nodes])
        wait_for(lambda: browser.each("#drawing .ring.faint"))
        assert browser.errors() == []

        connection = HTTPConnection(daemon.endpoints.http)
        connection.request("GET", "/map/mesh", headers={"Accept-Encoding": "br, gzip"})
        assert len(json.loads(gzip.decompress(connection.getresponse().read()))["nodes"]) == 1000
        connection.request("GET", "/map/mesh", headers={"Accept-Encoding": "gzip;q=0"})
        assert len(json.load(connection.getresponse())["nodes"]) == 1000
        connection.close()

"""The dashboards' queries, put to a real Prometheus that scrapes the demo. Grafana does not run."""

import json
import re
import shutil
import socket
import time
import urllib.error
from contextlib import suppress

import pytest

from tests.deploy.servers import Prometheus, running
from tests.service.rig import PATIENCE_S, wait_for
from tests.support import ROOT, WAKEPLAN
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

DEPLOY = ROOT / "deploy"
DASHBOARDS = {
    name: json.loads((DEPLOY / "grafana" / "dashboards" / f"{name}.json").read_text())
    for name in ("mesh", "node")
}
# In a chain every mote but the last is a relay, and so has a wake-up interval.
CHAIN = "src,dst,prr\ngw,a,1\na,b,0.95\nb,c,0.95\n"
RELAY = "a"


@pytest.fixture
def prometheus(system_tool, tmp_path):
    server = [system_tool("prometheus", "prometheus")]
    with socket.create_server(("127.0.0.1", 0)) as held:
        address, endpoints = f"127.0.0.1:{held.getsockname()[1]}", free_endpoints()
    config = (DEPLOY / "prometheus.yml").read_text()
    config, targets = re.subn(r"127\.0\.0\.1:9550", endpoints.http, config)
    assert targets == 1
    (tmp_path / "prometheus.yml").write_text(re.sub(r"(?<=_interval: )\w+", "500ms", config))
    shutil.copy(DEPLOY / "alerts.yml", tmp_path)
    (tmp_path / "links.csv").write_text(CHAIN)
    server += [f"--config.file={tmp_path / 'prometheus.yml'}", f"--web.listen-address={address}"]
    server += [f"--storage.tsdb.path={tmp_path / 'series'}"]
    demo = [*WAKEPLAN, "demo", tmp_path / "links.csv", "--gateway=gw", "--strategy=bfs"]
    demo += ["--speed=7200", "--duration=300", *endpoint_flags(endpoints)]
    with running(server) as serving, running(demo) as mesh:
        client = Prometheus(address, instance=endpoints.http, node=RELAY, __rate_interval="1m")

        def has_scraped():
            assert (serving.poll(), mesh.poll()) == (None, None)
            with suppress(urllib.error.URLError):
                return client.finite_series("wakeplan_build_info")

        wait_for(has_scraped)
        yield client


def test_every_query_returns_data_from_the_demo(prometheus):
    panels = [panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]]
    waiting = [target for panel in panels for target in panel["targets"]]
    assert len(waiting) >= len(panels) > 0

    def has_data(target):
        series = prometheus.finite_series(target["expr"])
        named = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
        return series and all(named <= labels.keys() for labels in series)

    until_s = time.monotonic() + PATIENCE_S
    while waiting := [target for target in waiting if not has_data(target)]:
        assert time.monotonic() < until_s, [target["expr"] for target in waiting]
        time.sleep(0.2)

    for dashboard in DASHBOARDS.values():
        for variable in dashboard["templating"]["list"]:
            query = prometheus.fill(variable["query"])
            selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
            choices = prometheus.get(f"label/{label}/values", **{"match[]": selector})
            assert prometheus.fill(f"${variable['name']}") in choices

    def rules():
        return [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]

    wait_for(lambda: {rule["health"] for rule in rules()} == {"ok"})


@pytest.mark.parametrize("name", DASHBOARDS)
def test_a_dashboard_can_be_provisioned_as_it_is(name):
    dashboard = DASHBOARDS[name]
    source = (DEPLOY / "grafana" / "provisioning" / "datasources" / "wakeplan.yml").read_text()
    (uid,) = re.findall(r"^ +uid: (\S+)$", source, re.MULTILINE)
    panels, variables = dashboard["panels"], dashboard["templating"]["list"]
    assert (dashboard["uid"], dashboard.get("id")) == (f"wakeplan-{name}", None)
    assert {each["datasource"]["uid"] for each in panels + variables} == {uid}
    assert len({panel["id"] for panel in panels}) == len(panels)
    queries = " ".join(target["expr"] for panel in panels for target in panel["targets"])
    assert set(re.findall(r"\$([a-z]\w*)", queries)) == {each["name"] for each in variables}

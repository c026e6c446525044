"""A scrape of 1,000 nodes over HTTP, against prometheus-client printing as many bare samples."""

from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from time import perf_counter
from types import SimpleNamespace

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily

from tests.benchmarks import SEEDS
from tests.service.rig import Daemon, links_reports, wait_for
from wakeplan.bus.client import MeshClient
from wakeplan.bus.messages import EnergyReport
from wakeplan.model.layouts import random_field

NODES, REPEATS = 1000, 30


def time_s(work):
    began_s = perf_counter()
    work()
    return perf_counter() - began_s


def measure(seed):
    """The count of samples, and the median times of a scrape and of the baseline."""
    with TemporaryDirectory() as folder, Daemon(Path(folder), "--deadline=30") as daemon:
        with MeshClient(daemon.endpoints) as client:
            for report in links_reports(random_field(NODES, 8, seed=seed)):
                client.send(report)
                client.send(EnergyReport(node=report.node, level=0.9))
            wait_for(lambda: daemon.status()["routed"] == NODES - 1)
        lines = daemon.fetch("/metrics")[1].splitlines()
        samples = sum(not line.startswith("#") for line in lines)
        # The family is made beforehand, so the baseline only prints.
        bare = GaugeMetricFamily("bare", "One label.", labels=["node"])
        for index in range(samples):
            bare.add_metric([str(index)], index / 7)
        registry = SimpleNamespace(collect=lambda: [bare])
        pairs = [
            (time_s(lambda: daemon.fetch("/metrics")), time_s(lambda: generate_latest(registry)))
            for _ in range(REPEATS)
        ]
    return samples, *map(median, zip(*pairs, strict=True))


def main():
    samples, scrape_s, bare_s = map(fmean, zip(*map(measure, SEEDS), strict=True))
    print(
        f"{samples:,.0f} samples: a scrape takes {1e3 * scrape_s:.1f} ms against "
        f"{1e3 * bare_s:.1f} ms bare, {scrape_s / bare_s:.2f} times"
    )

"""Link reports of 12 neighbours through the real daemon, beside a bare pyzmq and msgpack loop."""

import multiprocessing
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory
from threading import Event, Thread
from time import perf_counter, sleep

import msgpack
import psutil
import zmq

from tests.benchmarks import SEEDS
from tests.service.rig import Daemon, wait_for
from tests.support import lossy_field
from wakeplan.bus.client import call
from wakeplan_nodes.processes import free_endpoints

_REPORTS = 200_000
_NEIGHBOURS = 12
_SCRAPE_GAP_S = 1.0


def _messages(seed):
    """Each node's best neighbours, with a little noise in every reading."""
    network, random = lossy_field(seed=seed), Random(seed)
    best = {n: sorted(own, key=own.get)[-_NEIGHBOURS:] for n, own in network.links.items()}
    nodes = [node for node, heard in best.items() if len(heard) == _NEIGHBOURS]
    messages = []
    for seq in range(len(nodes) + _REPORTS):
        node = nodes[seq % len(nodes)]
        heard = [
            {"node": other, "prr": network.prr[other, node] * random.uniform(0.97, 1)}
            for other in best[node]
        ]
        body = {"v": 1, "node": node, "boot": 1, "seq": seq, "version": 0, "heard": heard}
        messages.append((f"report/links/{node}/".encode(), msgpack.packb(body)))
    return nodes[0], messages[: len(nodes)], messages[len(nodes) :]


def _sender(context, address):
    socket = context.socket(zmq.XPUB)
    socket.sndhwm, socket.linger = 0, 0
    socket.connect(address)
    socket.recv()
    return socket


def _send(socket, messages):
    more = int(zmq.SNDMORE)
    for topic, body in messages:
        socket.send(topic, more)
        socket.send(body)


def _bare_loop(address, done):
    socket = zmq.Context().socket(zmq.SUB)
    socket.subscribe(b"")
    socket.bind(address)
    for _ in range(_REPORTS):
        _, body = socket.recv_multipart()
        msgpack.unpackb(body)
    done.set()
    sleep(60)


def _timed(process, work):
    """The seconds that `work` takes, and the processor seconds that `process` uses meanwhile."""
    began_s, used_s = perf_counter(), sum(process.cpu_times()[:2])
    work()
    return perf_counter() - began_s, sum(process.cpu_times()[:2]) - used_s


def _bare(messages):
    spawn, address = multiprocessing.get_context("spawn"), free_endpoints().reports
    done = spawn.Event()
    loop = spawn.Process(target=_bare_loop, args=(address, done))
    loop.start()
    with zmq.Context() as context, _sender(context, address) as socket:
        times_s = _timed(psutil.Process(loop.pid), lambda: (_send(socket, messages), done.wait()))
    loop.kill()
    return times_s


def _through_daemon(gateway, first, messages):
    with (
        TemporaryDirectory() as folder,
        Daemon(Path(folder), f"--gateway={gateway}") as daemon,
        zmq.Context() as context,
        _sender(context, daemon.endpoints.reports) as socket,
    ):
        _send(socket, first)
        wait_for(lambda: daemon.status()["strategy"])
        stop, scrapes_s = Event(), []

        def scrape():
            while not stop.wait(_SCRAPE_GAP_S):
                began_s = perf_counter()
                assert daemon.fetch("/metrics")[0] == 200
                scrapes_s.append(perf_counter() - began_s)

        def take_all():
            _send(socket, messages)
            while True:
                bus = call(daemon.endpoints, "status", {"nodes": False}, timeout_s=60)["bus"]
                assert bus["rejected"] == 0
                if bus["reports"] == len(first) + len(messages):
                    return
                sleep(0.2)

        scraper = Thread(target=scrape)
        scraper.start()
        times_s = _timed(daemon.process, take_all)
        stop.set()
        scraper.join()
    return *times_s, max(scrapes_s)


def main():
    rows = []
    for seed in SEEDS:
        gateway, first, messages = _messages(seed)
        rows.append((*_bare(messages), *_through_daemon(gateway, first, messages)))
    bare_s, bare_cpu_s, ours_s, ours_cpu_s, _ = map(fmean, zip(*rows, strict=True))
    print(
        f"{_REPORTS / ours_s:,.0f} reports a second, none dropped, against a bare loop's "
        f"{_REPORTS / bare_s:,.0f}: {bare_s / ours_s:.2f} of its rate "
        f"({bare_cpu_s / ours_cpu_s:.2f} by processor time); "
        f"the slowest /metrics took {max(row[-1] for row in rows):.2f} s"
    )

"""A real `wakeplan run` on free ports, and the means to watch it."""

import json
import os
import signal
import subprocess
import time
import urllib.error
import urllib.request

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.support import WAKEPLAN
from wakeplan.bus.client import call
from wakeplan.bus.messages import Heard, LinksReport
from wakeplan_nodes.processes import endpoint_flags, free_endpoints

PATIENCE_S = 90

_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, timeout_s=PATIENCE_S):
    """Gives the first true value of `condition()`."""
    until_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < until_s, "the condition never held"
        time.sleep(0.02)
    return value


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def links_reports(network):
    """What each node of `network` would say if it knew its links, and took no schedules."""
    heard = {node: [] for node in network.nodes}
    for (src, dst), prr in network.prr.items():
        heard[dst].append(Heard(node=src, prr=prr))
    return [
        LinksReport(node=node, heard=tuple(table), gateway=node in network.gateways)
        for node, table in heard.items()
    ]


class Daemon:
    """Entering starts it, and may be done again after it has stopped."""

    def __init__(self, folder, *flags, strategy="bfs", env=None):
        self.endpoints = free_endpoints()
        self._log_path = folder / "daemon.log"
        self._env = {**os.environ, **(env or {})}
        self._command = [
            *WAKEPLAN,
            "run",
            *endpoint_flags(self.endpoints),
            f"--state={folder / 'state'}",
            f"--strategy={strategy}",
            "--log-format=json",
            *map(str, flags),
        ]

    def __enter__(self):
        with self._log_path.open("w") as log:
            self.process = psutil.Popen(
                self._command, stdout=subprocess.DEVNULL, stderr=log, env=self._env
            )
        try:
            wait_for(lambda: '"started"' in self.log_text() or self.process.poll() is not None)
            assert self.process.poll() is None, self.log_text()
        except BaseException:
            self.stop(signal.SIGKILL)
            raise
        return self

    def __exit__(self, kind, *exception):
        self.stop(signal.SIGKILL)
        if kind is not None:
            print(self.log_text())

    def stop(self, number=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)

    def worker(self):
        (worker,) = wait_for(lambda: [c for c in self.process.children() if not has_ended(c)])
        return worker

    def log_text(self):
        return self._log_path.read_text()

    def logged(self, event):
        lines = self.log_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if entry["event"] == event]

    def status(self):
        return call(self.endpoints, "status", timeout_s=PATIENCE_S)

    def fetch(self, path, method="GET"):
        """The HTTP status and the body."""
        request = urllib.request.Request(f"http://{self.endpoints.http}{path}", method=method)
        try:
            with _NO_PROXY.open(request, timeout=PATIENCE_S) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def metrics(self):
        return {f.name: f for f in text_string_to_metric_families(self.fetch("/metrics")[1])}

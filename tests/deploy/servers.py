"""Runs a real server for the length of a test, and puts queries to Prometheus."""

import json
import math
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager, suppress
from string import Template

from tests.service.rig import PATIENCE_S

_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Prometheus:
    def __init__(self, address, **variables):
        self._address = address
        self._variables = variables

    def get(self, path, **arguments):
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(arguments)}"
        with _NO_PROXY.open(url, timeout=PATIENCE_S) as response:
            return json.load(response)["data"]

    def fill(self, text):
        return Template(text).substitute(self._variables)

    def finite_series(self, query):
        series = self.get("query", query=self.fill(query))["result"]
        return [each["metric"] for each in series if math.isfinite(float(each["value"][1]))]


@contextmanager
def running(words, env=None):
    with subprocess.Popen(words, env=env) as process:
        try:
            yield process
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE_S)
            process.kill()

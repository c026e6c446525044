"""A real `wakeplan adapter` on a pseudo-terminal, with the test as the mote."""

import os
import select
import subprocess
import tty

from tests.service.rig import PATIENCE_S, wait_for
from tests.support import WAKEPLAN


def bus_flags(endpoints):
    return [f"--reports={endpoints.reports}", f"--schedules={endpoints.schedules}"]


class Cable:
    """A pseudo-terminal behind a fixed path, as udev gives a USB device."""

    def __init__(self, path):
        self.path = path
        self.received = b""
        self._ends = ()

    def plug(self):
        self._ends = mote, host = os.openpty()
        tty.setraw(host)
        os.set_blocking(mote, False)
        self.path.symlink_to(os.ttyname(host))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, data):
        while data:
            assert select.select([], self._ends[:1], [], PATIENCE_S)[1], "nobody reads the port"
            data = data[os.write(self._ends[0], data) :]

    def read(self):
        """All the bytes that the host has ever written."""
        while select.select(self._ends[:1], [], [], 0)[0]:
            self.received += os.read(self._ends[0], 65536)
        return self.received


class AdapterOnTerminal:
    """Entering and `plug` return once the adapter has opened the port."""

    def __init__(self, tmp_path, name, daemon, *flags, env=None):
        self._cable = Cable(tmp_path / f"{name}.tty")
        self.port = self._cable.path
        self.write = self._cable.write
        self._log_path = tmp_path / f"{name}.adapter.log"
        self._env = {**os.environ, **(env or {})}
        self._command = [*WAKEPLAN, "adapter", name, f"--port={self.port}"]
        self._command += [*bus_flags(daemon.endpoints), *map(str, flags)]

    def __enter__(self):
        self._cable.plug()
        with self._log_path.open("w") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log, env=self._env)
        try:
            self._wait(lambda: self._times(" opened "))
        except BaseException:
            self.__exit__(None)
            raise
        return self

    def __exit__(self, kind, *exception):
        self.process.kill()
        self.process.wait()
        self._cable.unplug()
        if kind is not None:
            print(self.log_text())

    def read_until(self, predicate):
        """Gives all the bytes so far, once `predicate` holds for them."""
        self._wait(lambda: predicate(self._cable.read()))
        return self._cable.received

    def unplug(self):
        """Returns once the adapter has noticed."""
        before = self._times(" lost ")
        self._cable.unplug()
        self._wait(lambda: self._times(" lost ") > before)

    def plug(self):
        before = self._times(" opened ")
        self._cable.plug()
        self._wait(lambda: self._times(" opened ") > before)

    def log_text(self):
        return self._log_path.read_text()

    def _times(self, verb):
        return self.log_text().count(f"{verb}{self.port}")

    def _wait(self, condition):
        wait_for(lambda: condition() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log_text()

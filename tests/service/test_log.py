import subprocess
import sys


def test_a_log_that_cannot_be_written_stops_nothing():
    code = (
        "from wakeplan.service.log import *; configure_log('info', 'json'); log.info('x'); print(1)"
    )
    with open("/dev/full", "w") as full:
        done = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=full)
    assert (done.returncode, done.stdout) == (0, b"1\n")

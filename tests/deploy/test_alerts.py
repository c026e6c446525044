import re
import subprocess

from tests.service.rig import Daemon
from tests.support import ROOT

RULES = (ROOT / "deploy" / "alerts.yml").read_text()
CASES = ROOT / "tests" / "deploy" / "alerts_test.yml"


def promtool(system_tool, *words):
    done = subprocess.run(
        [system_tool("promtool", "prometheus"), *words], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_configuration_loads_every_rule(system_tool):
    said = promtool(system_tool, "check", "config", ROOT / "deploy" / "prometheus.yml")
    assert f"{RULES.count('- alert:')} rules found" in said


def test_the_alerts_fire_and_clear(system_tool):
    assert "SUCCESS" in promtool(system_tool, "test", "rules", CASES)


def test_each_alert_says_what_to_do_and_has_a_case():
    rules = RULES.split("- alert: ")[1:]
    assert all("summary:" in rule and "action:" in rule for rule in rules)
    tested = set(re.findall(r'alertname="(\w+)"', CASES.read_text()))
    assert {rule.split()[0] for rule in rules} == tested


def test_the_rules_read_metrics_that_the_daemon_declares(tmp_path):
    with Daemon(tmp_path, "--gateway=gw") as daemon:
        declared = set(re.findall(r"# TYPE (\w+)", daemon.fetch("/metrics")[1]))
    assert set(re.findall(r"(?:wakeplan|process)_\w+", RULES)) <= declared

import json
import re
import subprocess

from tests.support import WAKEPLAN, run_wakeplan

LINKS = "src,dst,prr\na,gw,0.9\nb,a,0.8\nfar,b,0.2\n"


def summary(result):
    assert result.returncode == 0, result.stderr
    return dict(re.split(" {2,}", line.strip()) for line in result.stdout.splitlines())


def test_summary_of_a_pipe():
    assert summary(run_wakeplan("network", "/dev/stdin", "--gateway", "gw", input=LINKS)) == {
        "format": "link table",
        "profile": "telosb",
        "nodes": "4",
        "links": "3 pairs, heard in 6 directions",
        "usable links": "2 pairs, on which at least 0.1 of tries succeed",
        "gateways": "gw",
        "depth": "2 hops",
        "unreachable": "1: far",
    }


def test_no_gateway_is_said():
    assert "--gateway" in summary(run_wakeplan("network", "/dev/stdin", input=LINKS))["gateways"]


def test_json_is_alone_on_standard_output_and_equals_the_saved_file(tmp_path):
    saved = tmp_path / "saved.json"
    result = run_wakeplan(
        "network", "/dev/stdin", "--json", "--output", saved, input=LINKS + "a,c,\n"
    )
    assert json.loads(result.stdout) == json.loads(saved.read_text())
    assert result.stderr == "/dev/stdin: line 5: skipped a row with no delivery ratio\n"


def test_output_to_standard_output_appends(tmp_path):
    (tmp_path / "log").write_text("before\n")
    command = [*WAKEPLAN, "network", "/dev/stdin", "--output", "/dev/stdout"]
    with (tmp_path / "log").open("a") as log:
        subprocess.run(command, input=LINKS.encode(), stdout=log, check=True, timeout=300)
    first, _, rest = (tmp_path / "log").read_text().partition("\n")
    assert (first, len(json.loads(rest)["nodes"])) == ("before", 4)


def test_bad_input_gives_one_message_and_writes_nothing(tmp_path):
    saved = tmp_path / "saved.json"
    result = run_wakeplan("network", "/dev/stdin", "--output", saved, input=LINKS + "a,c,NaN\n")
    assert (result.returncode, result.stdout, saved.exists()) == (2, "", False)
    assert result.stderr == "wakeplan: /dev/stdin: line 5: prr 'NaN' is not a finite number\n"


def test_a_survey_is_not_overwritten_by_its_conversion(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text(LINKS)
    result = run_wakeplan("network", survey, "--output", survey)
    assert (result.returncode, survey.read_text()) == (2, LINKS)
    assert "would overwrite the network file" in result.stderr

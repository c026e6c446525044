import json
from dataclasses import fields, replace
from math import inf

import pytest

from tests.support import ROOT, make_network
from wakeplan.formats.plan_file import plan_from_dict, plan_to_dict
from wakeplan.formats.read import read_plan
from wakeplan.model.plan import Phase, Plan, Tree
from wakeplan.model.verify import verify

FIXTURE = ROOT / "tests/fixtures/plan-1.json"


def test_version_1_opens_whole_and_is_written_back_the_same():
    plan = read_plan(FIXTURE)
    assert plan == Plan(
        strategy="lifetime",
        deadline_s=5,
        confidence=0.95,
        reach="any",
        lifetime_s=8.1e7,
        wake_power_w=0.00012,
        objective="lifetime_s",
        achieved=8.1e7,
        bound=9e7,
        max_hops=2,
        max_slots=3.5,
        limiting=("007", "Küche"),
        unserved={"z": "unreachable", "Küche": "late"},
        phases=(
            Phase(
                share=0.75,
                intervals={"gw": 0, "007": 2.5},
                trees=(Tree("gw", {"007": "gw", "Küche": "007"}),),
            ),
            Phase(
                share=0.25,
                rounds=40,
                sources=("007",),
                intervals={"gw": 0, "Küche": 1},
                trees=(Tree("gw", paths={"007": ("Küche", "gw")}),),
                slots=((("007", "Küche"),), (), (("Küche", "gw"),)),
            ),
        ),
    )
    assert plan_to_dict(plan) == json.loads(FIXTURE.read_bytes())


def test_the_fixture_holds_every_field():
    assert json.loads(FIXTURE.read_bytes()).keys() >= {field.name for field in fields(Plan)}


@pytest.mark.parametrize("claim", [None, inf, 0.0])
def test_absent_and_infinite_claims_stay_apart(claim):
    plan = replace(read_plan(FIXTURE), lifetime_s=claim, bound=claim)
    data = json.loads(json.dumps(plan_to_dict(plan), allow_nan=False))
    assert ("lifetime_s" in data) == (claim is not None)
    assert plan_from_dict(data) == plan


def test_a_broken_plan_with_foreign_keys_loads_for_verify():
    tree = {"gateway": "gw", "parents": {"1": 2, "2": 1}, "colour": "red"}
    phase = {"share": 3, "intervals": {"1": -1, "2": 1}, "trees": [tree]}
    plan = plan_from_dict({"deadline_s": 5, "phases": [phase], "solver": {}})
    found = verify(make_network([("gw", "1"), ("1", "2")]), plan)
    assert {violation.rule for violation in found} >= {"share", "interval", "route"}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("2.5", "NaN", "phases[0].intervals['007']: expected a finite number"),
        ('"late"', '"slow"', "unserved['Küche']: 'slow' is not one of"),
        ('"007": "gw"', '"007": null', "phases[0].trees[0].parents['007']: expected an id"),
        ('"007": "gw"', '"007": "gw", "007": "z"', "has the key '007' twice"),
        ('[["007", "Küche"]]', '[["007"]]', "phases[1].slots[0][0]: expected a list of length 2"),
        ('"deadline_s"', '"deadline"', "the key 'deadline_s' is missing"),
        ("plan/1", "plan/2", "not 'wakeplan-plan/2'"),
        ("plan/1", "network/1", "expected 'wakeplan-plan/1'"),
    ],
)
def test_refusals(refusal, old, new, expected):
    assert expected in refusal(FIXTURE.read_text("utf-8").replace(old, new), reader=read_plan)

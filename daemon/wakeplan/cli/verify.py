"""`wakeplan verify`: checks a plan against a network, whoever made it."""

from dataclasses import asdict, replace
from pathlib import Path

import click

from wakeplan.cli.options import POSITIVE, NetworkReader, json_option, network_options, option
from wakeplan.cli.output import print_json, printable
from wakeplan.planning.options import PlanOptions

VERDICT_FORMAT = "wakeplan-verdict/1"


@click.command()
@click.argument("network_file", metavar="NETWORK", type=click.Path(path_type=Path, readable=False))
@click.argument("plan_file", metavar="PLAN", type=click.Path(path_type=Path, readable=False))
@network_options
@option(
    "--deadline",
    "deadline_s",
    type=POSITIVE,
    metavar="S",
    help="Hold the plan to this deadline.  [default: the plan's]",
)
@option(
    "--confidence",
    type=POSITIVE,
    metavar="P",
    help="Hold the plan to this confidence.  [default: the plan's]",
)
@json_option
def verify(
    network_file: Path,
    plan_file: Path,
    read: NetworkReader,
    deadline_s: float | None,
    confidence: float | None,
    as_json: bool,
) -> None:
    """Check a plan, whoever made it, and name each promise that it breaks.

    Exits with 1 if it breaks any. Nodes that the plan lists as unserved break none.
    """
    from wakeplan.formats.read import read_plan
    from wakeplan.model import verify as checks

    network, plan = read(network_file), read_plan(plan_file)
    held_to = PlanOptions(
        deadline_s=deadline_s or plan.deadline_s, confidence=confidence or plan.confidence
    )
    plan = replace(plan, deadline_s=held_to.deadline_s, confidence=held_to.confidence)
    if not network.gateways:
        roots = (tree.gateway for phase in plan.phases for tree in phase.trees)
        network = network.with_gateways(root for root in roots if root in network.nodes)

    violations = checks.verify(network, plan)
    if as_json:
        found = [asdict(violation) for violation in violations]
        outcome = {"valid": not violations, "violations": found, "unserved": dict(plan.unserved)}
        print_json({"format": VERDICT_FORMAT, **outcome})
    else:
        for violation in violations:
            click.echo(f"{violation.rule}: {printable(violation)}")
        verdict = f"not valid, {len(violations)} broken" if violations else "valid"
        terms = f"deadline {plan.deadline_s:g} s, confidence {plan.confidence:.10g}"
        unserved = f", {len(plan.unserved)} listed as unserved" if plan.unserved else ""
        click.echo(f"{verdict} ({terms}{unserved})")
    if violations:
        raise SystemExit(1)

"""The names that other programs rely on, beside the Python API: flags, topics, routes and metrics.

`python -m tests.surface` prints them, for a release's file in tests/fixtures.
"""

from functools import cache
from unittest.mock import Mock

import click

from tests.service.test_metrics import registry_for, status_for
from wakeplan.bus.topics import TOPICS
from wakeplan.cli.main import wakeplan
from wakeplan.control.snapshot import NodeStatus
from wakeplan.service.pages import pages
from wakeplan.service.tally import Tally


@cache
def commands():
    """Each command's full name, and its flags."""
    found, waiting = {}, [click.Context(wakeplan, info_name="wakeplan")]
    for context in waiting:
        command = context.command
        options = [each for each in command.params if isinstance(each, click.Option)]
        found[context.command_path] = [f for o in options for f in (*o.opts, *o.secondary_opts)]
        if isinstance(command, click.Group):
            waiting += [
                click.Context(command.get_command(context, name), context, name)
                for name in command.list_commands(context)
            ]
    return found


def surface():
    """For each thing, the names that belong to it."""
    families = list(registry_for(1).collect())
    routes = [path for path in pages(Mock(tally=Tally())) if not path.startswith("/map/")]
    return {
        **commands(),
        "routes": routes,
        "status": list(status_for(0).to_dict()),
        "status of a node": NodeStatus.__struct_fields__,
        **{
            f"topic {topic.prefix.decode()}": set(topic.message.__struct_fields__) - {"content"}
            for topic in TOPICS
        },
        **{
            f"{family.type} {family.name}": {k for s in family.samples for k in s.labels}
            for family in families
        },
    }


if __name__ == "__main__":
    for thing, names in surface().items():
        print(f"{thing}:", *sorted(names))

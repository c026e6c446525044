"""What Tab offers where a parameter's type cannot say. It runs at a key press, so imports wait."""

from collections.abc import Callable, Iterable

import click
from click.shell_completion import CompletionItem

Completer = Callable[[click.Context, click.Parameter, str], list[str]]


def completing(names: Callable[[], Iterable[str]]) -> Completer:
    """For `shell_complete`: offers those of `names()` that start with what has been typed."""
    return lambda context, parameter, typed: [name for name in names() if name.startswith(typed)]


def complete_file(
    context: click.Context, parameter: click.Parameter, typed: str
) -> list[CompletionItem[str]]:
    return [CompletionItem(typed, type="file")]


@completing
def complete_strategy() -> list[str]:
    from wakeplan.planning.registry import strategy_names

    return strategy_names()


@completing
def complete_topic() -> list[str]:
    from wakeplan.bus.topics import TOPICS

    return [topic.prefix.decode() for topic in TOPICS]

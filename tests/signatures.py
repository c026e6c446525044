"""A callable's arguments as text, for tests that pin what other packages rely on."""

import inspect


def arguments_of(function):
    """Names, order and defaults, without the types."""
    given = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    return str(inspect.Signature(bare))


def methods_of(kind):
    return {
        name: arguments_of(member)
        for name, member in vars(kind).items()
        if inspect.isfunction(member) and not name.startswith("_")
    }

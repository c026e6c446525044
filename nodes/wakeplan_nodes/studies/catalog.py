"""Finds the studies in `papers`."""

from importlib import import_module
from pkgutil import iter_modules

from wakeplan.errors import InputError, WakeplanError, quoted
from wakeplan_nodes.studies import papers
from wakeplan_nodes.studies.study import Study


def study_names() -> list[str]:
    return sorted(m.name for m in iter_modules(papers.__path__) if not m.name.startswith("_"))


def study_named(name: str) -> Study:
    if name not in study_names():
        raise InputError(f"unknown study {quoted(name)}; choose from {', '.join(study_names())}")
    try:
        study: Study = import_module(f"{papers.__name__}.{name}").STUDY
    except Exception as error:
        raise WakeplanError(f"study {quoted(name)} failed to load: {error}") from error
    return study

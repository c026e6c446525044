"""A message as people read it."""

import re
from math import inf
from typing import Any

import yaml

from wakeplan.cli.output import printable

# PyYAML leaves these bare, and other readers of YAML take them for numbers.
_LOOKS_TYPED = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?|0o[0-7]+")


class _Dumper(yaml.SafeDumper):  # type: ignore[misc]  # PyYAML has no types
    def represent_text(self, text: str) -> Any:
        # Only between double quotes does an escape stand for its character.
        style = '"' if not text.isprintable() else "'" if _LOOKS_TYPED.fullmatch(text) else None
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def outline(value: object) -> list[str]:
    """Lines of YAML with no control characters. Text on its own stays bare, for scripts."""
    if isinstance(value, str):
        return [printable(value)]
    text = yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=inf)
    return [printable(line) for line in text.removesuffix("\n...\n").splitlines()]

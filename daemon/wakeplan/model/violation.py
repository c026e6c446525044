"""A broken promise."""

from dataclasses import dataclass

from wakeplan.errors import quoted

# A violation before its phase is known: rule, message, node.
Finding = tuple[str, str, str | None]


@dataclass(frozen=True, slots=True)
class Violation:
    """`rule` is a short fixed name; `phase` counts from 0."""

    rule: str
    message: str
    node: str | None = None
    phase: int | None = None

    def __str__(self) -> str:
        places = [] if self.phase is None else [f"phase {self.phase}"]
        if self.node is not None:
            places.append(f"node {quoted(self.node)}")
        return f"{', '.join(places)}: {self.message}" if places else self.message

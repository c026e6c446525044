"""What the operator tells the controller."""

from dataclasses import dataclass, field

from wakeplan.formats.limits import MAX_NODES
from wakeplan.model.network import Network
from wakeplan.model.profiles import DEFAULT_PROFILE
from wakeplan.planning.options import PlanOptions


@dataclass(frozen=True, slots=True, kw_only=True)
class ControlSettings:
    """With no `gateways` given, a node is a gateway if `site` or its own reports say so.

    `site` holds what reports cannot tell, such as costs, caps and deadlines. Its radio and its
    nodes' fields are used; its links are not, and its nodes count only once they report.
    """

    options: PlanOptions = field(default_factory=PlanOptions)
    gateways: tuple[str, ...] = ()
    profile: str = DEFAULT_PROFILE
    site: Network | None = None
    period_s: float = 86_400.0
    silence_s: float = 3.5 * 3600
    max_nodes: int = MAX_NODES
    # The cells in a node that reports volts, as `chemistry.chemistry_named` reads it.
    battery: str = "alkaline"
    # The share by which each link's success is taken to be worse, against fades to come.
    link_margin: float = 0.0
    observe_only: bool = False

    @property
    def planning_terms(self) -> tuple[object, ...]:
        """The settings that a plan rests on."""
        return self.options, self.gateways, self.profile, self.site, self.link_margin

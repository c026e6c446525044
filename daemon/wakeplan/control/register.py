"""What is heard only to be shown, and steers nothing: adapters' health, and alarms' delays."""

from wakeplan.bus.messages import AdapterReport, EventReport
from wakeplan.control.events import ReportRejected
from wakeplan.control.tenure import Tenure
from wakeplan.control.view import MeshView

_MAX_ADAPTERS = 64


class Register:
    """`adapters` gives each one's latest report, and when it came."""

    def __init__(self, view: MeshView) -> None:
        self._view = view
        self.adapters: dict[str, tuple[float, AdapterReport]] = {}
        self.alarms_on_time = self.alarms_late = 0

    def hear_adapter(self, now_s: float, report: AdapterReport) -> None:
        adapters = self.adapters
        if report.name not in adapters and len(adapters) >= _MAX_ADAPTERS:
            oldest = min(adapters, key=lambda name: adapters[name][0])
            if now_s - adapters[oldest][0] < self._view.settings.silence_s:
                raise ReportRejected("too_many_nodes")
            del adapters[oldest]
        adapters[report.name] = now_s, report

    def count_alarm(self, alarm: EventReport, tenure: Tenure | None) -> None:
        deadline_s = self._view.settings.options.deadline_s
        if tenure is not None and alarm.node in tenure.network.nodes:
            gateways = tenure.network.gateways
            gateway = alarm.gateway if alarm.gateway and alarm.gateway in gateways else gateways[0]
            deadline_s = tenure.network.deadline_for(alarm.node, gateway, deadline_s)
        if alarm.delay_s <= deadline_s:
            self.alarms_on_time += 1
        else:
            self.alarms_late += 1

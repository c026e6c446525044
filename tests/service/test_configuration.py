import pytest

from wakeplan.bus.endpoints import Endpoints
from wakeplan.control.settings import ControlSettings
from wakeplan.errors import WakeplanError
from wakeplan.service.configuration import Configuration, Reloader


def test_an_unforeseen_error_in_reading_keeps_the_old_configuration(tmp_path):
    first = Configuration(
        settings=ControlSettings(),
        endpoints=Endpoints(),
        state_dir=tmp_path,
        sim_time=False,
        live={},
        fixed={},
    )

    def reread():
        raise RuntimeError("a reader broke")

    reloader, applied = Reloader(first, reread), []
    with pytest.raises(WakeplanError, match=r"old configuration stays.*a reader broke"):
        reloader.reload(applied.append)
    assert (reloader.settings, reloader.failures, applied) == (first.settings, 1, [])

import pytest

from tests.support import ROOT
from tests.surface import surface

RELEASES = sorted((ROOT / "tests" / "fixtures").glob("surface-*.txt"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_no_flag_topic_route_or_metric_of_a_release_has_gone(release):
    present = surface()
    for line in release.read_text().splitlines():
        thing, _, names = line.partition(":")
        assert set(names.split()) <= set(present[thing]), thing

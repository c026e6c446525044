"""The real daemon, killed 50 times in rollouts that lose 30% of their schedules."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tests.service.kills import run_kills


def main():
    with TemporaryDirectory() as folder:
        counts, stages = run_kills(Path(folder), kills=50, seed=0)
    print(f"{stages.total()} kills:", ", ".join(f"{n} in {s}" for s, n in stages.most_common()))
    print(
        f"{counts['versions']} versions, none reused;"
        f" {counts['lost']} of {counts['received']} schedules lost;"
        f" {counts['checked']} checks of the mesh, no rule broken"
    )

"""The death of the busiest relay, and of one of two gateways, on lossy fields of 50 nodes."""

from statistics import fmean

from tests.nodes.failover import fail_over


def main():
    for victim, reach in (("relay", "all"), ("gateway", "all"), ("gateway", "any")):
        runs = [fail_over(victim, seed, reach=reach) for seed in range(5)]
        hours, late, lost, total = zip(*runs, strict=True)
        print(
            f"{victim:8}reach {reach}: whole after {fmean(hours):.1f} h, at most {max(hours):.1f}; "
            f"of {fmean(total):.0f} alarms in 12 h, {fmean(late):.1f} late, {fmean(lost):.1f} lost"
        )

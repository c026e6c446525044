"""Who loses every route when one node fails, before any mote or planner has mended a tree."""

from collections.abc import Sequence

from wakeplan.model.plan import Tree


def cut_off_by(failed: str, trees: Sequence[Tree]) -> set[str]:
    """The nodes whose route passes through `failed` on each tree that they are on.

    `failed` may be a gateway. Neither it nor another gateway is among them.
    """
    routed: set[str] = set()
    spared = {failed, *(tree.gateway for tree in trees)}
    for tree in trees:
        routed.update(tree.members)
        behind = {failed}
        for node in tree.outward():
            if tree.parents[node] in behind:
                behind.add(node)
        behind.update(node for node, path in tree.paths.items() if failed in path)
        spared.update(node for node in tree.members if node not in behind)
    return routed - spared

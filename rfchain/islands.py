"""Islands: groups of nodes that nothing ties to ground, such as a floating secondary."""

from collections import Counter
from collections.abc import Sequence

from rfchain.tree import GROUND, Pair


def island_of(pairs: Sequence[Pair]) -> dict[int, int]:
    """For each node, the lowest node that a path of pairs leads to; GROUND if it is not on an island."""
    parent = {node: node for pair in pairs for node in pair}

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for plus, minus in pairs:
        low, high = sorted((root(plus), root(minus)))
        parent[high] = low
    return {node: root(node) for node in parent}


def references(pairs: Sequence[Pair], preferred: Sequence[int] = ()) -> set[int]:
    """Ground, and one node of each island: the one most often `preferred`, if any is.

    No current can leave an island, so joining one of its nodes to ground changes nothing within it.
    """
    islands = island_of(pairs)
    chosen = {GROUND: GROUND}
    for node in [*(node for node, _ in Counter(preferred).most_common()), *islands]:
        chosen.setdefault(islands[node], node)
    return set(chosen.values())

"""The search behind the `energy` and `lifetime` strategies.

Start at `cheapest` for the first and at `rotation` for the second. Both anneal trees through a
`Searcher`, under the estimate that `costs` explains. docs/search.md says what they promise.
"""


def warm_up() -> None:
    """Compiles the search, or loads it from the cache, so that the first plan need not wait."""
    from wakeplan.planning.search import annealing, records

    annealing.anneal.compile(records.signature())

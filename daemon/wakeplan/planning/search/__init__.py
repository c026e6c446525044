"""The search behind the `energy` and `lifetime` strategies. docs/search.md describes it."""


def warm_up() -> None:
    """Compiles the search, or loads it from the cache, so that the first plan need not wait."""
    from wakeplan.planning.search import annealing, records

    annealing.anneal.compile(records.signature())

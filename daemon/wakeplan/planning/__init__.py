"""Pure functions from a network to a plan."""
